"""The lanes of a review: stage, signal, detection traces, events and epochs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.backend_tools import Cursors

from spindlework.core.events import Events, Origin
from spindlework.core.intervals import Intervals
from spindlework.core.waveform import Waveform
from spindlework.dsp.trace import Trace
from spindlework.ui.parts import Lane
from spindlework.ui.scene import Cursor
from spindlework.ui.views.curves import Range, padded, typical_range
from spindlework.ui.views.plot import Plot
from spindlework.ui.widgets import theme
from spindlework.ui.widgets.geometry import Rect

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench

_MOST_SAMPLES_FOR_SPIKES = 300_000


def install(bench: Bench) -> None:
    bench.parts.lanes.append(partial(_lanes, bench))
    bench.parts.underlays.append(partial(_shade, bench))


def _lanes(bench: Bench) -> Iterator[Lane]:
    scene, channel = bench.scene, bench.channel
    if bench.session.hypnogram:
        yield Lane("stage", partial(_paint_stages, bench), "stage", 10, height=24)
    yield Lane("signal", partial(paint_signal, bench, channel), "signal", 20, weight=3, channel=channel)
    traces = scene.measurement.traces if scene.measurement else ()
    bench.curves.keep_traces(traces)
    shown = sorted({0, *(cursor.trace or 0 for cursor in scene.cursors)}) if traces else []
    for index in shown:
        weight = max(1.2, 2.4 / len(shown))
        yield Lane(f"trace {index}", partial(_paint_trace, bench, index), "trace", 30, weight=weight, channel=channel)
    if scene.waiting and not traces:
        yield Lane("trace 0", lambda plot: plot.message(scene.waiting), "waiting", 30, weight=2.4)
    if scene.analysed is not None:
        rows = 2 if scene.earlier is not None or (scene.rejected is not None and bench.display.show_rejected) else 1
        yield Lane("events", partial(_paint_events, bench), "events", 40, height=6 + 20 * rows, channel=channel)
    if scene.epochs and bench.display.show_epochs:
        yield Lane("epochs", partial(_paint_epochs, bench), "epochs", 50, height=20)


def _shade(bench: Bench, plot: Plot) -> None:
    """Time that is not analysed, and the events, behind the reviewed channel's curves."""
    scene = bench.scene
    if plot.channel != bench.channel:
        return
    if scene.analysed is not None and plot.kind != "events":
        left_out = Intervals(plot.start, plot.stop) - scene.analysed
        plot.spans(left_out.starts, left_out.stops, theme.tint(theme.FAINT, 0.17))
    if plot.kind in ("signal", "trace"):
        if scene.rejected is not None and bench.display.show_rejected:
            plot.spans(scene.rejected.onset, scene.rejected.end, theme.tint(theme.REJECTED, 0.11))
        plot.spans(scene.events.onset, scene.events.end, theme.tint(theme.ACCEPTED, 0.13))
        if (index := bench.current_index) is not None:
            span = scene.events.onset[index], scene.events.end[index]
            plot.spans(*span, theme.CURRENT_PALE)


def _paint_stages(bench: Bench, plot: Plot) -> None:
    hypnogram = bench.session.hypnogram
    assert hypnogram
    plot.name("Stage")
    seen = (hypnogram.stops > plot.start) & (hypnogram.starts < plot.stop)
    starts, stops, labels = hypnogram.starts[seen], hypnogram.stops[seen], hypnogram.labels[seen]
    for stage in hypnogram.stages:
        plot.spans(starts[labels == stage], stops[labels == stage], theme.tint(theme.stage_colour(stage), 0.5))
    left, right = plot.x(starts), plot.x(stops)
    for index in np.flatnonzero(right - left > 24).tolist():
        if plot.painter.width(labels[index], theme.SMALL, bold=True) + 12 < right[index] - left[index]:
            place = Rect(left[index] + 7, plot.rect.y, right[index] - left[index] - 9, plot.rect.height)
            plot.painter.text(place, labels[index], theme.INK, theme.SMALL, bold=True)


def _title(waveform: Waveform) -> str:
    return f"{waveform.name} ({waveform.unit})" if waveform.unit else waveform.name


def paint_signal(bench: Bench, channel: str, plot: Plot) -> None:
    """A channel, with the cursors and spikes of the open stage if it is the reviewed one."""
    signal, shown, scene = bench.session.channels[channel], bench.shown(channel), bench.scene
    if channel not in bench.ranges:
        bench.ranges[channel] = typical_range(shown) if bench.display.fit_ranges else bench.display.signal_range
    plot.y_axis(*bench.ranges[channel])
    bench.curves.draw(plot, shown, theme.SIGNAL)
    plot.title(_title(signal))
    if channel == bench.channel:
        if scene.spikes and (plot.stop - plot.start) * signal.rate <= _MOST_SAMPLES_FOR_SPIKES:
            times = scene.spikes(plot.start, plot.stop)
            plot.spans(times, times, theme.CURSOR, plot.rect.cut_bottom(9)[0])
        _paint_cursors(plot, [cursor for cursor in scene.cursors if cursor.trace is None])


def trace_key(bench: Bench, index: int) -> tuple[str, str, str, int, Intervals]:
    """Under which a trace's Y range is kept. Another method, or other analysed time, gets a range of its own."""
    assert bench.scene.measurement
    trace = bench.scene.measurement.traces[index]
    return bench.channel, trace.name, trace.unit, index, bench.scene.measurement.analysed


def _paint_trace(bench: Bench, index: int, plot: Plot) -> None:
    scene = bench.scene
    assert scene.measurement
    trace, key = scene.measurement.traces[index], trace_key(bench, index)
    cursors = [cursor for cursor in scene.cursors if cursor.trace == index]
    if key not in bench.ranges:
        fits = bench.display.fit_ranges or index > 0
        bench.ranges[key] = _trace_range(trace, key[-1], cursors) if fits else bench.display.trace_range
    plot.y_axis(*bench.ranges[key])
    bench.curves.draw(plot, trace, theme.TRACE)
    plot.title(_title(trace), theme.TRACE)
    _paint_cursors(plot, cursors)


def _trace_range(trace: Trace, analysed: Intervals, cursors: list[Cursor]) -> Range:
    """Of analysed time only, or an excluded artifact would flatten the rest."""
    looks = np.arange(0, len(trace.values), len(trace.values) // 20_000 + 1)
    some = trace.values[looks[analysed.contains(trace.grid.time_of(looks))]]
    some = some[np.isfinite(some)]
    low, high = np.percentile(some, [0.2, 99.8]).tolist() if len(some) else (0.0, 1.0)
    levels = [cursor.level for cursor in cursors[:1]]
    low, high = min([low, *levels]), max([high, *(1.5 * level for level in levels), *levels])
    return padded(0 if 0 <= low < high / 4 else low, high, 0.1)


def _paint_cursors(plot: Plot, cursors: list[Cursor]) -> None:
    """Each has a grip of its own, so that two at one level can both be held. Labels keep clear of the crossings."""
    painter, per_pixel = plot.painter, (plot.high - plot.low) / plot.rect.height
    right, grips = plot.rect.right, []
    for cursor in sorted(cursors, key=lambda cursor: cursor.move is None):
        y, colour = float(plot.y(cursor.level)), theme.CURSOR if cursor.move else theme.MUTED
        handlers = {
            "drag": lambda pointer, move=cursor.move: move(plot.value(pointer.y), per_pixel),
            "cursor": Cursors.RESIZE_VERTICAL,
            "tip": f"Drag to change: {cursor.name}.",
        }
        line = Rect(plot.rect.x, y - 5, plot.rect.width, 10)
        over = bool(cursor.move) and painter.target(f"{cursor.name} cursor", line, **handlers)
        across, ink = [plot.rect.x, plot.rect.right], colour if cursor.move else theme.FAINT
        painter.line(across, y, ink, 2 if over else 1, crisp=True, dashed=not cursor.move)
        if cursor.move:
            grips.append((cursor, y, handlers))
    for number, (cursor, y, handlers) in enumerate(grips):
        grip = Rect(plot.rect.right - 12 - 26 * number, y - 7, 22, 14).moved_into(plot.rect.inset(-12, 0))
        painter.target(f"{cursor.name} grip", grip, **handlers)
        painter.box(grip, theme.CURSOR, radius=7)
        for way, by in (("up", -3), ("down", 3)):
            painter.icon(way, (grip.centre[0], grip.centre[1] + by), theme.PAPER, 2.5)
    right -= 16 + 26 * max(0, len(grips) - 1)
    for cursor in cursors:
        text = cursor.text + (" ↑" if cursor.level > plot.high else " ↓" if cursor.level < plot.low else "")
        width = min(painter.width(text, theme.SMALL, bold=bool(cursor.move)) + 12, plot.rect.width * 0.6 / len(cursors))
        tag = Rect(right - width, plot.rect.y, width, min(17, plot.rect.height))
        right = tag.x - 6
        painter.box(tag, theme.tint(theme.PAPER, 0.88), radius=3)
        colour = theme.CURSOR if cursor.move else theme.MUTED
        painter.text(tag.inset(5, 0), text, colour, theme.SMALL, bold=bool(cursor.move))


def _paint_events(bench: Bench, plot: Plot) -> None:
    scene = bench.scene
    second = scene.earlier if scene.earlier is not None else scene.rejected if bench.display.show_rejected else None
    rows = plot.rect.rows(1 if second is None else 2)
    plot.name("Events" if second is None else "New" if scene.earlier is not None else "Accepted", rows[0])
    bar = rows[0].with_height(min(12, rows[0].height))
    plot.painter.rule(plot.rect.x, round(bar.centre[1]), plot.rect.width, theme.GRID)
    by_hand = scene.events.origin_codes >= Origin.MOVED
    plot.spans(scene.events.onset, scene.events.end, theme.ACCEPTED, bar)
    plot.spans(scene.events.onset[by_hand], scene.events.end[by_hand], theme.EDITED, bar)
    if (index := bench.current_index) is not None:
        plot.spans(scene.events.onset[index], scene.events.end[index], theme.CURRENT, bar.inset(0, -2))
    _mark_instants(plot, scene.events, bar)
    if second is not None:
        plot.name("Old" if scene.earlier is not None else "Rejected", rows[1])
        paint_brackets(plot, second, rows[1], theme.MUTED if scene.earlier is not None else theme.REJECTED)


def _mark_instants(plot: Plot, events: Events, bar: Rect) -> None:
    times = events.onset[events.onset == events.end]
    x = plot.extents(times, times)[0][:, None]
    plot.painter.shapes(x + np.array([-3.5, 4.5, 0.5]), [bar.bottom + 2, bar.bottom + 2, bar.y + 5], theme.ACCEPTED)


def paint_brackets(plot: Plot, events: Events, row: Rect, colour: str) -> None:
    """Events as lines with end stops, which differ from bars in shape as well as colour."""
    left, right = plot.extents(events.onset, events.end)
    middle, half = row.centre[1], min(5, row.height / 2)
    plot.painter.boxes(left, right, middle - 1, middle + 1, colour)
    for edge in (left, np.maximum(left, right - 1)):
        plot.painter.boxes(edge, edge + 1, middle - half, middle + half, colour)


def _paint_epochs(bench: Bench, plot: Plot) -> None:
    assert bench.scene.epochs
    starts, numbers = bench.scene.epochs
    plot.name("Epoch")
    first, stop = int(starts.searchsorted(plot.start, side="right")) - 1, int(starts.searchsorted(plot.stop))
    every = 1
    while (stop - first) / every > plot.rect.width / 56:
        every = every * 5 // 2 if str(every)[0] == "2" else every * 2
    first = max(first, 0)
    chosen = np.arange(first + -int(numbers[first]) % every, stop, every)
    plot.spans(starts[chosen], starts[chosen], theme.FAINT)
    edges = np.append(plot.x(starts[chosen]), plot.rect.right + 10).tolist()
    for index, left, right in zip(chosen.tolist(), edges, edges[1:], strict=False):
        text = f"{numbers[index]:.0f}"
        if plot.painter.width(text, theme.SMALL) + 8 < right - left and (every == 1 or starts[index] >= plot.start):
            plot.painter.text(
                Rect(left + 5, plot.rect.y, right - left - 6, plot.rect.height), text, theme.MUTED, theme.SMALL
            )
