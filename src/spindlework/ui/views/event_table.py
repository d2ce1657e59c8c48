"""A sortable table of the events and their measures. A click goes to the event."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from spindlework.analysis.measures import event_measures
from spindlework.core.arrays import Floats
from spindlework.core.events import Events
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.notices import collecting_warnings
from spindlework.core.table import Table
from spindlework.ui.parts import Action, Drawer
from spindlework.ui.widgets import theme
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.painter import Painter
from spindlework.ui.widgets.table import TableView
from spindlework.ui.widgets.worker import Computed
from spindlework.workflow.results import measures_of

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
    bench.parts.on_review += [table.computed.forget, table.of_several.forget]
    bench.parts.sections["edit"].append(lambda form: form.buttons(bench.action("Event table").button()))


class EventTable:
    def __init__(self, bench: Bench) -> None:
        self._bench, self.shown = bench, False
        self._view = TableView("Events")
        self.computed: Computed[tuple[Events, Table]] = Computed(
            bench.background, "Measuring the events", patient=False
        )
        self.of_several: Computed[tuple[Events, Table]] = Computed(bench.worker, "Measuring the events", patient=False)
        """For events of several detections. Each is measured by its own, which takes the session's caches."""

    def drawer(self) -> Drawer | None:
        from spindlework.ui.reviewing import reviewing

        shown = self.shown and self._bench.mode.name == "review" and not reviewing(self._bench).is_at("analyse")
        return Drawer(self._paint, "bottom", 0.36) if shown else None

    def _paint(self, painter: Painter, rect: Rect) -> None:
        bench, scene = self._bench, self._bench.scene
        signal, hypnogram, state = bench.timeline.engine.signal, bench.session.hypnogram, bench.timeline.state
        if state.kept is not None and scene.events is state.events:
            computed, measure = self.of_several, partial(measures_of, bench.review, scene.events, margins=False)
        else:
            computed = self.computed
            measure = partial(event_measures, signal, scene.events, scene.detector, scene.measurement)
        key = scene.events, signal, scene.detector, id(scene.measurement), hypnogram
        fresh = computed.get(key, partial(_table, scene.events, hypnogram, measure), family=True)
        painter.rule(rect.x, rect.y, rect.width)
        if computed.latest is None:
            painter.text(rect.inset(12, 0), computed.error or "Measuring the events…", theme.FAINT, align="centre")
            return
        events, table = computed.latest

        def pick(row: int) -> None:
            bench.go_to(float(events.onset[row]), float(events.end[row]))

        self._view.paint(painter, rect.cut_top(1)[1], table, pick, bench.current_index if fresh else None)


def _table(
    events: Events, hypnogram: Hypnogram | None, measure: Callable[[], dict[str, Floats]]
) -> tuple[Events, Table]:
    columns = {"Event": np.arange(len(events)) + 1, "Onset (s)": events.onset, "Duration (s)": events.duration}
    columns |= {"Stage": hypnogram.stages_at(events.onset)} if hypnogram else {}
    with collecting_warnings():
        measures = measure()
    return events, Table(columns | {"Origin": events.origin} | measures).without("Peak time (s)")
