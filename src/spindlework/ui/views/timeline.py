"""The middle of the window: the overview, the lanes and their time axis, and any drawers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from matplotlib.backend_tools import Cursors

from spindlework.ui.parts import Lane
from spindlework.ui.viewport import length_text
from spindlework.ui.views import overview
from spindlework.ui.views.plot import GUTTER, RIGHT_MARGIN, Plot
from spindlework.ui.widgets import theme
from spindlework.ui.widgets.controls import Item, Menu
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.painter import Painter, Pointer

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench

_AXIS = 26


def paint_timeline(bench: Bench, rect: Rect) -> None:
    if "overview" not in bench.hidden:
        place, rect = rect.cut_top(overview.height(bench))
        overview.paint(bench, bench.surface.region(place), place)
    for offer_drawer in bench.parts.drawers:
        bench.room = rect
        if (drawer := offer_drawer()) is None:
            continue
        room = rect.width if drawer.edge == "right" else rect.height
        size = round(min(drawer.size * room if drawer.size < 1 else drawer.size, 0.62 * room))
        place, rect = {"top": rect.cut_top, "bottom": rect.cut_bottom, "right": rect.cut_right}[drawer.edge](size)
        painter = bench.surface.region(place)
        try:
            drawer.paint(painter, place)
        except Exception as error:
            painter.text(place.inset(12, 0), bench.explain(error), theme.FAINT, align="centre")
    view = bench.view
    ticks = bench.clock.ticks(view.start, view.stop, (rect.width - GUTTER - RIGHT_MARGIN) / 84)
    axis, rect = rect.cut_bottom(_AXIS)
    bench.room = rect
    offered = {lane.name: lane for offer in bench.parts.lanes for lane in offer()}
    lanes = sorted((lane for lane in offered.values() if lane.name not in bench.hidden), key=lambda lane: lane.order)
    bench.plots = {}
    for lane, height in zip(lanes, _heights(lanes, rect.height), strict=True):
        place, rect = rect.cut_top(height)
        _paint_lane(bench, lane, place, [time for time, _ in ticks])
    if rect.height > 0:
        bench.surface.region(rect)
    _paint_axis(bench, bench.surface.region(axis), axis, ticks)


def _heights(lanes: list[Lane], room: float) -> list[float]:
    fixed, weights = sum(lane.height for lane in lanes), sum(lane.weight for lane in lanes if not lane.height)
    squeeze = min(1.0, (0.6 if weights else 1.0) * room / (fixed or 1))
    heights, used, exact = [], 0.0, 0.0
    for lane in lanes:
        exact += lane.height * squeeze or (room - fixed * squeeze) * lane.weight / weights
        heights.append(min(round(exact), room) - used)
        used += heights[-1]
    return heights


def _paint_lane(bench: Bench, lane: Lane, rect: Rect, ticks: list[float]) -> None:
    painter, view = bench.surface.region(rect), bench.view
    inner = rect.inset(0, min(2 if lane.height else 4, rect.height / 12))
    plot = bench.plots[lane.name] = Plot(painter, inner, view.start, view.stop, lane.kind, lane.channel)
    cursor = Cursors.SELECT_REGION if bench.range_request else Cursors.POINTER
    painter.target(
        f"{lane.name} lane", plot.rect, drag=partial(drag_range, bench, plot), release=partial(_released, bench, plot),
        scroll=partial(scroll, bench, plot), cursor=cursor,
    )  # fmt: skip
    if not lane.height:
        plot.grid(ticks)
        painter.rule(plot.rect.x, plot.rect.bottom - 1, plot.rect.width)
    layers: list[Callable[[Plot], object]] = [*bench.parts.underlays, lane.paint, partial(paint_selection, bench)]
    layers += bench.parts.overlays
    try:
        for paint in layers:
            paint(plot)
    except Exception as error:  # such as a file that has gone; the rest of the window must still be usable
        plot.message(bench.explain(error))


def paint_selection(bench: Bench, plot: Plot) -> None:
    if bench.selection:
        plot.spans(*bench.selection, theme.tint(theme.CURRENT, 0.16))
        plot.grid(bench.selection, theme.CURRENT)


def drag_range(bench: Bench, plot: Plot, pointer: Pointer) -> None:
    first, last = sorted(round(plot.time(x), 3) for x in (pointer.origin[0], pointer.x))
    wide = abs(pointer.x - pointer.origin[0]) >= 3 and last > first
    bench.selection = (first, min(last, bench.view.duration)) if wide else None


def _released(bench: Bench, plot: Plot, pointer: Pointer) -> None:
    if pointer.dragged:
        drag_range(bench, plot, pointer)
        bench.range_dragged()
        return
    bench.selection = None
    for clicked in bench.parts.on_click:
        clicked(plot, pointer)


def scroll(bench: Bench, plot: Plot, notches: int, pointer: Pointer) -> None:
    if "ctrl" in pointer.modifiers:
        bench.view.zoom(0.5 if notches > 0 else 2.0, plot.time(pointer.x) if plot.kind != "overview" else None)
    else:
        bench.view.page(-notches * (0.1 if "shift" in pointer.modifiers else 1))


def _paint_axis(bench: Bench, painter: Painter, rect: Rect, ticks: list[tuple[float, str]]) -> None:
    plot = Plot(painter, rect, bench.view.start, bench.view.stop, "axis")
    painter.rule(plot.rect.x - 1, rect.y, plot.rect.width + 1, theme.BORDER)
    plot.spans([time for time, _ in ticks], [time for time, _ in ticks], theme.BORDER, rect._replace(height=5))
    row = Rect(plot.rect.x - 4, rect.y + 5, plot.rect.width + RIGHT_MARGIN + 2, 18)
    overview.label_ticks(plot, ticks, row)

    def choose() -> None:
        styles = bench.preferences.display.describe()["time_axis"].choices
        items = [
            Item(style.capitalize(), partial(bench.set_time_axis, style), ticked=style == bench.clock.style)
            for style in styles
        ]
        bench.surface.open(Menu(bench.surface, plot.gutter, items))

    tip = f"{length_text(bench.view.length)} in view. Click for clock time, elapsed time or another unit."
    over = painter.target("Time axis", plot.gutter, click=choose, tip=tip)
    plot.name(bench.clock.title, row, theme.ACCENT_DARK if over else theme.ACCENT)
