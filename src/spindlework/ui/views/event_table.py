"""A sortable table of the events and their measures. A click goes to the event."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from spindlework.analysis.measures import event_measures
from spindlework.core.events import Events
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.notices import collecting_warnings
from spindlework.core.table import Table
from spindlework.core.waveform import Waveform
from spindlework.detect.base import Detector, Measurement
from spindlework.ui.parts import Action, Drawer
from spindlework.ui.widgets import theme
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.painter import Painter
from spindlework.ui.widgets.table import TableView
from spindlework.ui.widgets.worker import Computed

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench


def install(bench: Bench) -> None:
    table = EventTable(bench)
    toggle = Action(
        "Event table", lambda: setattr(table, "shown", not table.shown), ("t",), "A sortable list of the events.",
        "View", "Show", ("review",), ticked=lambda: table.shown, while_busy=True,
    )  # fmt: skip
    bench.parts.actions.append(toggle)
    bench.parts.drawers.append(table.drawer)
    bench.parts.on_review.append(table.computed.forget)
    bench.parts.sections["edit"].append(lambda form: form.buttons(bench.action("Event table").button()))


class EventTable:
    def __init__(self, bench: Bench) -> None:
        self._bench, self.shown = bench, False
        self._view = TableView("Events")
        self.computed: Computed[tuple[Events, Table]] = Computed(
            bench.background, "Measuring the events", patient=False
        )

    def drawer(self) -> Drawer | None:
        from spindlework.ui.reviewing import reviewing

        shown = self.shown and self._bench.mode.name == "review" and not reviewing(self._bench).is_at("analyse")
        return Drawer(self._paint, "bottom", 0.36) if shown else None

    def _paint(self, painter: Painter, rect: Rect) -> None:
        bench, scene = self._bench, self._bench.scene
        inputs = scene.events, bench.timeline.engine.signal, scene.detector, scene.measurement, bench.session.hypnogram
        key = scene.events, inputs[1], scene.detector, id(scene.measurement), inputs[4]
        fresh = self.computed.get(key, partial(_table, *inputs), family=True)
        painter.rule(rect.x, rect.y, rect.width)
        if self.computed.latest is None:
            painter.text(rect.inset(12, 0), self.computed.error or "Measuring the events…", theme.FAINT, align="centre")
            return
        events, table = self.computed.latest

        def pick(row: int) -> None:
            bench.go_to(float(events.onset[row]), float(events.end[row]))

        self._view.paint(painter, rect.cut_top(1)[1], table, pick, bench.current_index if fresh else None)


def _table(
    events: Events,
    signal: Waveform,
    detector: Detector | None,
    measurement: Measurement | None,
    hypnogram: Hypnogram | None,
) -> tuple[Events, Table]:
    columns = {"Event": np.arange(len(events)) + 1, "Onset (s)": events.onset, "Duration (s)": events.duration}
    columns |= {"Stage": hypnogram.stages_at(events.onset)} if hypnogram else {}
    with collecting_warnings():
        measures = event_measures(signal, events, detector, measurement)
    return events, Table(columns | {"Origin": events.origin} | measures).without("Peak time (s)")
