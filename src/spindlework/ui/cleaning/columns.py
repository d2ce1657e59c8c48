"""Forms side by side."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

from spindlework.ui.widgets.form import Form

_GAP = 26


@contextmanager
def columns(form: Form, count: int, control_width: int, least_height: float) -> Iterator[list[Form]]:
    """Forms that start where `form` has got to. It goes on below the longest.

    A least height keeps a dialog from moving under the mouse as rows come and go.
    """
    parts = [copy(form) for _ in range(count)]
    for part, rect in zip(parts, form.rect.columns(count, _GAP), strict=True):
        part.rect, part.control_width = rect, control_width
    yield parts
    form.used = max(form.used + least_height, *(part.used for part in parts))
