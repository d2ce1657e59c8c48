"""The whole recording at a glance: hypnogram, event density, and where the view is."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.backend_tools import Cursors

from spindlework.core.events import Events
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.stages import UNSCORED, in_stage_order
from spindlework.ui.views.plot import RIGHT_MARGIN, Plot
from spindlework.ui.widgets import theme
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.painter import Painter, Pointer

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench

_ROW, _DENSITY, _TICKS, _MARGINS = 11, 24, 17, 12
_MOST_ROWS = 7
_BAR = 4


def _rows(bench: Bench) -> list[str]:
    """The stages from the top down, with REM under wake as hypnograms are drawn."""
    hypnogram = bench.session.hypnogram
    stages = in_stage_order({*bench.mode.stages_to_come(), *(hypnogram.stages if hypnogram else ())} - {UNSCORED})
    return sorted(stages, key=lambda stage: {"W": 0, "REM": 1}.get(stage, 2))


def height(bench: Bench) -> float:
    return min(len(_rows(bench)), _MOST_ROWS) * _ROW + _DENSITY + _TICKS + _MARGINS


def paint(bench: Bench, painter: Painter, rect: Rect) -> None:
    from spindlework.ui.views.timeline import drag_range, paint_selection, scroll

    view, hypnogram = bench.view, bench.session.hypnogram
    painter.rule(rect.x, rect.bottom - 1, rect.width)
    ticks, body = rect.inset(0, 3).cut_top(5)[1].cut_bottom(_TICKS)
    plot = bench.overview = Plot(painter, body, 0.0, view.duration, "overview", bench.channel)

    def move(pointer: Pointer) -> None:
        if not bench.range_request:
            bench.mode.go_to_time(plot.time(pointer.x))
        elif pointer.dragged:
            drag_range(bench, plot, pointer)

    painter.target(
        "Overview", plot.rect.inset(0, -4), press=move, drag=move, cursor=Cursors.HAND,
        release=lambda _: bench.range_dragged(),
        scroll=lambda notches, pointer: scroll(bench, plot, notches, pointer),
        tip="The whole recording. Click or drag to go there.",
    )  # fmt: skip
    painter.box(plot.rect, theme.tint(theme.CHROME, 0.7))
    for underlay in bench.parts.underlays:
        underlay(plot)
    density, stages = plot.rect.cut_bottom(_DENSITY)
    _paint_hypnogram(plot, stages, hypnogram or Hypnogram(), _rows(bench))
    _paint_density(plot, density, bench.scene.events)
    row = Rect(plot.rect.x - 4, ticks.y + 2, plot.rect.width + RIGHT_MARGIN + 2, _TICKS - 2)
    label_ticks(plot, bench.clock.ticks(0, view.duration, plot.rect.width / 90), row, 10.5)
    paint_selection(bench, plot)
    for overlay in bench.parts.overlays:
        overlay(plot)
    _paint_marker(plot, view.start, view.stop)


def label_ticks(plot: Plot, ticks: list[tuple[float, str]], row: Rect, size: float = theme.SMALL) -> None:
    """Centre each label on its time, as far as `row` and its neighbour allow."""
    taken = -np.inf
    for time, text in ticks:
        width = plot.painter.width(text, size)
        place = Rect(float(plot.x(time)) - width / 2, row.y, width, row.height).moved_into(row)
        if place.x > taken + 8:
            taken = plot.painter.text(place, text, theme.MUTED, size).right


def _paint_hypnogram(plot: Plot, rect: Rect, hypnogram: Hypnogram, rows: list[str]) -> None:
    for stage, row in zip(rows, rect.rows(len(rows)) if rows else (), strict=True):
        bouts = hypnogram.labels == stage
        plot.spans(
            hypnogram.starts[bouts], hypnogram.stops[bouts], theme.stage_colour(stage), row.inset(0, row.height / 9)
        )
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
