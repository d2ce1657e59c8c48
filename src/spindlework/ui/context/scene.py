"""What the lanes show of a review. The open stage supplies it, afresh for each picture."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from spindlework.core.arrays import Floats, Ints
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.settings import Setting
from spindlework.core.waveform import Waveform
from spindlework.detect.base import Detector, Measurement, Scale
from spindlework.ui.widgets.numbers import number_text, round_step

Put = Callable[[str, float], object] | None

_NO_EVENTS = Events()


class Cursor(NamedTuple):
    """A horizontal line on the signal, or on the trace with this index. With `move`, it can be dragged."""

    name: str
    text: str
    level: float
    trace: int | None
    move: Callable[[float, float], object] | None = None
    """Gets the new level, and the height of one pixel, by which to round it."""


@dataclass(frozen=True, eq=False)
class Scene:
    events: Events = _NO_EVENTS
    rejected: Events | None = None
    earlier: Events | None = None
    """The events as they are until the stage is applied, shown beside the new ones."""
    analysed: Intervals | None = None
    detector: Detector | None = None
    measurement: Measurement | None = None
    waiting: str = ""
    """What to say in the place of a trace that is not there."""
    cursors: tuple[Cursor, ...] = ()
    counted: Waveform | None = None
    """The copy of the signal on which spikes are counted. It then has the signal's cursor, and the spikes."""
    spikes: Callable[[float, float], Floats] | None = None
    """Gives the times of the spikes from one time to another."""
    epochs: tuple[Floats, Ints] | None = None
    """The start and the number of each epoch."""


def threshold_cursors(
    detector: Detector | None, measurement: Measurement | None, put: Put = None
) -> tuple[Cursor, ...]:
    """A cursor for each threshold that is on. They can be dragged if `put` takes a setting's name and value."""
    if detector is None or measurement is None:
        return ()
    described, applicable, cursors = detector.describe(), detector.applicable(), []
    for threshold in measurement.thresholds:
        name, scale = threshold.setting, threshold.scale
        if name in applicable and (value := getattr(detector, name)) is not None:
            level, unit = scale.level(value), measurement.traces[threshold.trace].unit
            text = f"{described[name].label} {number_text(value, 4)} {described[name].unit}".strip()
            text += f" = {number_text(level)} {unit}".rstrip() if level != value else ""
            move = put and partial(drag_setting, described[name], scale, partial(put, name))
            cursors.append(Cursor(described[name].label, text, level, threshold.trace, move))
    return tuple(cursor for cursor in cursors if np.isfinite(cursor.level))


def drag_setting(
    described: Setting[object], scale: Scale, put: Callable[[float], object], level: float, pixel: float
) -> None:
    """Give a setting the value of a level, in no more digits than a pixel can tell. It stops at the limits."""
    value, grain = scale.value(level), abs(scale.value(level + pixel) - scale.value(level - pixel)) / 2
    if not np.isfinite([value, grain]).all():
        return
    step = round_step(grain / 2) if grain > 0 else described.step
    value = float(f"{round(value / step) * step:.10g}")
    value = value if described.above is None or value > described.above else described.above + step
    value = value if described.least is None else max(value, described.least)
    put(value if described.most is None else min(value, described.most))


def event_at(events: Events, time: float, reach: float = 0.0) -> int | None:
    """The event nearest to a time, if it is within reach. Of two that touch there, the later."""
    after = int(np.searchsorted(events.onset, time, side="right"))
    near = [index for index in (after - 1, after) if 0 <= index < len(events)]
    distances = {index: max(events.onset[index] - time, time - events.end[index], 0) for index in near}
    best = min(distances, key=distances.__getitem__, default=None)
    return best if best is not None and distances[best] <= reach else None
