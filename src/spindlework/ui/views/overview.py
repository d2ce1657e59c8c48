"""The whole recording at a glance: hypnogram, event density, and where the view is."""

from functools import partial

import numpy as np
from matplotlib.backend_tools import Cursors

from spindlework.core.events import Events
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.stages import UNSCORED, in_stage_order, stage_colour
from spindlework.ui.context import SCORE, Component, Modes, OpenWork, Picture, View
from spindlework.ui.widgets import Painter, Pointer, Rect, Surface, theme
from spindlework.ui.widgets.marks import Mark
from spindlework.ui.widgets.methods import remembered
from spindlework.ui.widgets.plot import Plot, label_ticks

_ROW, _DENSITY, _TICKS, _MARGINS = 11, 24, 17, 12
_MOST_ROWS = 7
_BAR = 4


class Overview(Component):
    work: OpenWork
    view: View
    picture: Picture
    modes: Modes
    surface: Surface

    def install(self) -> None:
        self.plot: Plot

    def _rows(self) -> list[str]:
        """The stages from the top down, with REM under wake as hypnograms are drawn."""
        hypnogram = self.work.hypnogram
        stages = in_stage_order(
            {*self.modes.current.stages_to_come(), *(hypnogram.stages if hypnogram else ())} - {UNSCORED}
        )
        return sorted(stages, key=lambda stage: {"W": 0, "REM": 1}.get(stage, 2))

    def height(self) -> float:
        return min(len(self._rows()), _MOST_ROWS) * _ROW + self._density + _TICKS + _MARGINS

    @property
    def _density(self) -> int:
        """Scoring needs the height for its traces, and this row only for cycles."""
        idle = self.modes.current.name == SCORE and not self.work.scoring.cycles
        return 0 if idle else _DENSITY

    def paint(self, painter: Painter, rect: Rect) -> None:
        view, hypnogram = self.view, self.work.hypnogram
        painter.rule(rect.x, rect.bottom - 1, rect.width)
        ticks, body = rect.inset(0, 3).cut_top(5)[1].cut_bottom(_TICKS)
        plot = self.plot = Plot(painter, body, 0.0, view.duration, "overview", self.work.channel)

        def move(pointer: Pointer) -> None:
            if not self.view.range_request:
                self.modes.current.go_to_time(plot.time(pointer.x))
            elif pointer.dragged:
                self.view.drag_range(plot, pointer)

        target = partial(painter.target, "Overview", plot.rect.inset(0, -4), press=move, drag=move, while_busy=True)
        tip, scroll = "The whole recording. Click or drag to go there.", partial(view.scroll, plot)
        target(release=lambda _: view.range_dragged(), scroll=scroll, cursor=Cursors.HAND, tip=tip)
        painter.box(plot.rect, theme.tint(theme.CHROME, 0.7))
        for underlay in self.picture.underlays:
            underlay(plot)
        shown = hypnogram, self._rows(), self.picture.scene.events, self._density
        times = view.clock.ticks(0, view.duration, plot.rect.width / 90)
        painter.marks += self._night(body, ticks.y, painter.surface.scale, view.duration, times, *shown)
        self.view.paint_selection(plot)
        for overlay in self.picture.overlays:
            overlay(plot)
        _paint_marker(plot, view.start, view.stop)

    @remembered
    def _night(
        self,
        body: Rect,
        labels_at: float,
        _scale: float,
        duration: float,
        ticks: list[tuple[float, str]],
        hypnogram: Hypnogram | None,
        rows: list[str],
        events: Events,
        density_height: int,
    ) -> list[Mark]:
        """What stays the same from page to page."""
        plot = Plot(Painter(self.surface, body), body, 0.0, duration, "overview")
        density, stages = plot.rect.cut_bottom(density_height)
        _paint_hypnogram(plot, stages, hypnogram or Hypnogram(), rows)
        if density_height:
            _paint_density(plot, density, events)
        label_ticks(plot, ticks, labels_at + 1.5, 10.5)
        return plot.painter.marks


def _paint_hypnogram(plot: Plot, rect: Rect, hypnogram: Hypnogram, rows: list[str]) -> None:
    for stage, row in zip(rows, rect.rows(len(rows)) if rows else (), strict=True):
        bouts = hypnogram.labels == stage
        plot.spans(hypnogram.starts[bouts], hypnogram.stops[bouts], stage_colour(stage), row.inset(0, row.height / 9))
        if len(rows) <= _MOST_ROWS:
            place = Rect(plot.gutter.x + 2, row.y, plot.gutter.width - 11, row.height)
            plot.painter.text(place, stage, theme.MUTED, 9.5, align="right")


def _paint_density(plot: Plot, rect: Rect, events: Events) -> None:
    plot.name("Events", rect)
    plot.painter.rule(rect.x, rect.bottom - 1, rect.width, theme.BORDER)
    edges = np.linspace(plot.start, plot.stop, int(rect.width / _BAR) + 1)
    counts = np.diff(np.append(np.searchsorted(events.onset, edges[:-1]), len(events)))
    if len(events):
        x, some = plot.x(edges), counts > 0
        tops = rect.bottom - 2 - (rect.height - 5) * counts[some] / counts.max()
        plot.painter.boxes(x[:-1][some], x[1:][some] - 1, tops, rect.bottom - 1, theme.ACCEPTED)


def _paint_marker(plot: Plot, start: float, stop: float) -> None:
    """It keeps a width and a pointer, so that 30 s can be found among days."""
    left, right = plot.x([start, stop]).tolist()
    middle, width = (left + right) / 2, max(right - left, 4)
    frame = Rect(middle - width / 2, plot.rect.y, width, plot.rect.height)
    plot.painter.box(frame, theme.tint(theme.CURRENT, 0.25 if width < 60 else 0.06), theme.CURRENT)
    plot.painter.shapes([middle - 5, middle + 5, middle], [frame.y - 6, frame.y - 6, frame.y + 1], theme.CURRENT)
