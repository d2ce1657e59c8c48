"""The rows that choose a time range: typed, dragged out, or the current view."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from spindlework.core.settings import Setting
from spindlework.ui.widgets.controls import Button
from spindlework.ui.widgets.form import Form

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench

Span = tuple[float, float]


def time_range_rows(
    bench: Bench, form: Form, of: Setting, value: Span | None, put: Callable[[Span | None], object]
) -> None:
    view = bench.view

    def use(start: float, stop: float) -> None:
        put((round(start, 3), round(stop, 3)))

    form.setting(of, value, put)
    places = form.take(24).cut_right(form.control_width)[0].columns(3, 4)
    prompt = "Drag across the traces or the overview to choose the time range."
    buttons = (
        Button("All", lambda: put(None), tip="The whole recording. Or type a range, as 600-900 or 0:10:00-0:15:00."),
        Button("In view", lambda: use(view.start, view.stop), tip="The time that is shown now."),
        Button(
            "Drag", lambda: bench.ask_range(prompt, use), style="on" if bench.range_request else "plain", tip=prompt
        ),
    )
    for button, place in zip(buttons, places, strict=True):
        button.paint(form.painter, place)
