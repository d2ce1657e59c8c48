"""The lanes of a review: stage, signal, detection traces, events and epochs."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np
from matplotlib.backend_tools import Cursors

from spindlework.core.events import Events, Origin
from spindlework.core.intervals import Intervals
from spindlework.core.stages import stage_colour
from spindlework.core.waveform import Waveform
from spindlework.dsp.trace import Trace
from spindlework.ui.context import Component, Lane, OpenWork, Picture, Preferences
from spindlework.ui.context.curves import Range, padded, typical_range
from spindlework.ui.context.scene import Cursor
from spindlework.ui.widgets import Plot, Pointer, Rect, theme

_MOST_SAMPLES_FOR_SPIKES = 300_000


class ReviewLanes(Component):
    work: OpenWork
    picture: Picture
    preferences: Preferences

    def install(self) -> None:
        self.picture.lanes.append(self._lanes)
        self.picture.underlays.append(self._shade)

    def _lanes(self) -> Iterator[Lane]:
        scene, channel = self.picture.scene, self.work.channel
        if self.work.hypnogram:
            yield Lane("stage", self._paint_stages, "stage", 10, height=24)
        yield Lane("signal", partial(self.paint_signal, channel), "signal", 20, weight=3, channel=channel)
        traces = scene.measurement.traces if scene.measurement else ()
        self.picture.curves.keep_traces((*traces, *filter(None, [scene.counted])))
        if scene.counted:
            yield Lane("counted", self._paint_counted, "counted", 25, weight=3, channel=channel)
        shown = sorted({0, *(cursor.trace or 0 for cursor in scene.cursors)}) if traces else []
        for index in shown:
            weight = max(1.2, 2.4 / len(shown))
            yield Lane(f"trace {index}", partial(self._paint_trace, index), "trace", 30, weight=weight, channel=channel)
        if scene.waiting and not traces:
            yield Lane("trace 0", lambda plot: plot.message(scene.waiting), "waiting", 30, weight=2.4)
        if scene.analysed is not None:
            rows = 1 if self._second_row() is None else 2
            yield Lane("events", self._paint_events, "events", 40, height=6 + 20 * rows, channel=channel)
        if scene.epochs and self.preferences.display.show_epochs:
            yield Lane("epochs", self._paint_epochs, "epochs", 50, height=20)

    def _shade(self, plot: Plot) -> None:
        """Time that is not analysed, and the events, behind the reviewed channel's curves."""
        scene = self.picture.scene
        if plot.channel != self.work.channel:
            return
        if scene.analysed is not None and plot.kind != "events":
            _, starts, stops = _left_out(scene.analysed).split(np.array([plot.start]), np.array([plot.stop]))
            plot.spans(starts, stops, theme.tint(theme.FAINT, 0.17))
        if plot.kind in ("signal", "counted", "trace"):
            if scene.rejected is not None and self.preferences.display.show_rejected:
                plot.spans(scene.rejected.onset, scene.rejected.end, theme.tint(theme.REJECTED, 0.11))
            plot.spans(scene.events.onset, scene.events.end, theme.tint(theme.ACCEPTED, 0.13))
            if (index := self.picture.current_index) is not None:
                span = scene.events.onset[index], scene.events.end[index]
                plot.spans(*span, theme.CURRENT_PALE)

    def _paint_stages(self, plot: Plot) -> None:
        hypnogram = self.work.hypnogram
        assert hypnogram
        plot.name("Stage")
        seen = (hypnogram.stops > plot.start) & (hypnogram.starts < plot.stop)
        starts, stops, labels = hypnogram.starts[seen], hypnogram.stops[seen], hypnogram.labels[seen]
        for stage in hypnogram.stages:
            plot.spans(starts[labels == stage], stops[labels == stage], theme.tint(stage_colour(stage), 0.5))
        left, right = plot.x(starts), plot.x(stops)
        for index in np.flatnonzero(right - left > 24).tolist():
            if plot.painter.width(labels[index], theme.SMALL, bold=True) + 12 < right[index] - left[index]:
                place = Rect(left[index] + 7, plot.rect.y, right[index] - left[index] - 9, plot.rect.height)
                plot.painter.text(place, labels[index], theme.INK, theme.SMALL, bold=True)

    def paint_signal(self, channel: str, plot: Plot) -> None:
        """A channel, with the cursors and spikes of the open stage if it is the reviewed one."""
        signal, shown, scene = self.work.channels[channel], self.picture.shown(channel), self.picture.scene
        plot.y_axis(*self.picture.roomy_range(plot))
        self.picture.curves.draw(plot, shown, theme.SIGNAL)
        plot.title(_title(signal))
        if channel == self.work.channel and scene.counted is None:
            self._paint_spikes(plot, signal)

    def _paint_counted(self, plot: Plot) -> None:
        counted = self.picture.scene.counted
        assert counted
        if counted.name not in self.picture.ranges:
            self.picture.ranges[counted.name] = typical_range(counted)
        plot.y_axis(*self.picture.ranges[counted.name])
        self.picture.curves.draw(plot, counted, theme.SIGNAL)
        plot.title(_title(counted))
        self._paint_spikes(plot, counted)

    def _paint_spikes(self, plot: Plot, signal: Waveform) -> None:
        scene = self.picture.scene
        if scene.spikes and (plot.stop - plot.start) * signal.rate <= _MOST_SAMPLES_FOR_SPIKES:
            times = scene.spikes(plot.start, plot.stop)
            plot.spans(times, times, theme.CURSOR, plot.rect.cut_bottom(9)[0])
        _paint_cursors(plot, [cursor for cursor in scene.cursors if cursor.trace is None])

    def _paint_trace(self, index: int, plot: Plot) -> None:
        scene = self.picture.scene
        assert scene.measurement
        trace, key = scene.measurement.traces[index], self.picture.trace_key(index)
        cursors = [cursor for cursor in scene.cursors if cursor.trace == index]
        if key not in self.picture.ranges:
            display = self.preferences.display
            fixed = not (display.fit_ranges or index)
            self.picture.ranges[key] = display.trace_range if fixed else _trace_range(trace, key[-1], cursors)
        plot.y_axis(*self.picture.ranges[key])
        self.picture.curves.draw(plot, trace, theme.TRACE)
        plot.title(_title(trace), theme.TRACE)
        _paint_cursors(plot, cursors)

    def _second_row(self) -> Events | None:
        """The events before this stage, or those that it rejects."""
        rejected = self.picture.scene.rejected if self.preferences.display.show_rejected else None
        return rejected if self.picture.scene.earlier is None else self.picture.scene.earlier

    def _paint_events(self, plot: Plot) -> None:
        scene = self.picture.scene
        second = self._second_row()
        rows = plot.rect.rows(1 if second is None else 2)
        plot.name("Events" if second is None else "New" if scene.earlier is not None else "Accepted", rows[0])
        bar = rows[0].with_height(min(12, rows[0].height))
        plot.painter.rule(plot.rect.x, round(bar.centre[1]), plot.rect.width, theme.GRID)
        by_hand = scene.events.origin_codes >= Origin.MOVED
        plot.spans(scene.events.onset, scene.events.end, theme.ACCEPTED, bar)
        plot.spans(scene.events.onset[by_hand], scene.events.end[by_hand], theme.EDITED, bar)
        if (index := self.picture.current_index) is not None:
            plot.spans(scene.events.onset[index], scene.events.end[index], theme.CURRENT, bar.inset(0, -2))
        _mark_instants(plot, scene.events, bar)
        if second is not None:
            plot.name("Old" if scene.earlier is not None else "Rejected", rows[1])
            paint_brackets(plot, second, rows[1], theme.MUTED if scene.earlier is not None else theme.REJECTED)

    def _paint_epochs(self, plot: Plot) -> None:
        assert self.picture.scene.epochs
        starts, numbers = self.picture.scene.epochs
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
                    plot.rect._replace(x=left + 5, width=right - left - 6), text, theme.MUTED, theme.SMALL
                )


@lru_cache(maxsize=1)  # every lane asks for the same
def _left_out(analysed: Intervals) -> Intervals:
    return Intervals(-np.inf, np.inf) - analysed


def _title(waveform: Waveform) -> str:
    return f"{waveform.name} ({waveform.unit})" if waveform.unit else waveform.name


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
    painter, across, right = plot.painter, [plot.rect.x, plot.rect.right], plot.rect.right
    grips = [cursor for cursor in cursors if cursor.move]

    def hold(cursor: Cursor, part: str, rect: Rect) -> bool:
        def drag(pointer: Pointer) -> None:
            assert cursor.move
            cursor.move(plot.value(pointer.y), (plot.high - plot.low) / plot.rect.height)

        tip = f"Drag to change: {cursor.name}."
        return painter.target(f"{cursor.name} {part}", rect, drag=drag, cursor=Cursors.RESIZE_VERTICAL, tip=tip)

    for cursor in sorted(cursors, key=lambda cursor: cursor.move is None):
        y = float(plot.y(cursor.level))
        if cursor.move:
            over = hold(cursor, "cursor", Rect(plot.rect.x, y - 5, plot.rect.width, 10))
            painter.line(across, y, theme.CURSOR, 2 if over else 1, "crisp")
        else:
            painter.line(across, y, theme.FAINT, style="dashed")
    for number, cursor in enumerate(grips):
        y = float(plot.y(cursor.level))
        grip = Rect(right - 12 - 26 * number, y - 7, 22, 14).moved_into(plot.rect.inset(-12, 0))
        hold(cursor, "grip", grip)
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
