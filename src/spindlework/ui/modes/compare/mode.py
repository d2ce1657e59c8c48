"""The mode in which two sets of events are shown on one trace, with how well they agree."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from spindlework.analysis.agreement import EPOCH, MIN_OVERLAP, Agreement, Disagreement, show_figure
from spindlework.core.errors import OrderError, counted
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.notices import warn
from spindlework.core.stages import UNSCORED
from spindlework.detect.base import Detector
from spindlework.detect.registry import method, method_names
from spindlework.io.files import output_path
from spindlework.io.xlsx.tables import write_tables
from spindlework.review.engine import Trial
from spindlework.review.history import ReviewKey, State
from spindlework.review.selection import Selection
from spindlework.review.steps import Detect
from spindlework.session.comparison import THIS_REVIEW, EventComparison, EventSet
from spindlework.session.state import SessionState, with_comparison
from spindlework.ui.context import Actions, Applied, Files, Jobs, Lane, OpenWork, Picture, Scene
from spindlework.ui.context.modes import COMPARE, Mode
from spindlework.ui.context.questions import Questions
from spindlework.ui.context.replaying import Replaying
from spindlework.ui.context.view import stretch_setting
from spindlework.ui.widgets import Form, Painter, Plot, Rect, theme
from spindlework.ui.widgets.controls import Button, Item, button_row, choice, menu_of
from spindlework.ui.widgets.methods import remembered
from spindlework.ui.widgets.numbers import length_text

_PART_SCORED = 0.8
_SIDES = ("Found", "Reference")
_TIME = stretch_setting("Time", "all")


class _Outcome(NamedTuple):
    agreement: Agreement
    time: Intervals
    unmatched: tuple[Events, Events]
    disagreements: list[Disagreement]


def _of_state(name: str, state: State) -> EventSet:
    return EventSet(name, state.events, state.analysed)


class Comparing(Mode):
    work: OpenWork
    picture: Picture
    applied: Applied
    actions: Actions
    jobs: Jobs
    files: Files
    questions: Questions
    replaying: Replaying
    name, title = COMPARE, "Compare"

    def install(self) -> None:
        super().install()
        self._at: Disagreement | None = None
        move = partial(self.actions.add, modes=(self.name,), group="Events", while_busy=True, blocked=self.why_no_steps)
        self.actions.add_steps("disagreement", self.go_to, self.step, move)
        self.picture.lanes.append(self.lanes)
        self.picture.underlays.append(self.shade)
        self._files: dict[str, EventSet] = {}
        self.work.on_review.append(self._files.clear)  # a file's events were picked for one channel and type

    def enter(self) -> None:
        self.view.current = None

    @remembered
    def _live(self, state: SessionState, key: ReviewKey) -> dict[str, EventSet]:
        """The sets that follow a review: this one as it stands and after each earlier stage, and the others."""
        review = state.review(key)
        sets = {THIS_REVIEW: _of_state(THIS_REVIEW, review.state)} if review.head else {}
        for number, stage in enumerate(review.stages()[:-1], 1):
            name = f"After {stage.name.capitalize()}"
            name = f"{name} (stage {number})" if name in sets else name
            sets[name] = _of_state(name, stage.nodes[-1].state)
        return sets | {str(one.key): _of_state(str(one.key), one.state) for one in state.reviews() if one.key != key}

    @property
    def kept(self) -> EventComparison:
        """Until the user chooses, the detection is compared with what became of it."""
        if kept := self.work.state.comparisons.get(self.work.key):
            return kept
        found, reference = ("After Detect", THIS_REVIEW) if len(self.work.review.stages()) > 1 else (THIS_REVIEW, "")
        return EventComparison(EventSet(found), EventSet(reference))

    @remembered
    def _shown(self, state: SessionState, key: ReviewKey) -> tuple[EventComparison, _Outcome | None]:
        kept, live = self.kept, self._live(state, key)
        sides = kept.found, kept.reference
        found, reference = (live.get(one.name) if one and one.events is None else one for one in sides)
        stages = tuple(stage for stage in kept.stages if state.hypnogram and stage in state.hypnogram.stages)
        shown = replace(kept, found=found, reference=reference, stages=stages)
        result = shown.agreement(time := shown.time(self.work.signal.end, state.hypnogram))
        if result is None:
            return shown, None
        return shown, _Outcome(result, time, (result.only_found, result.only_reference), result.disagreements())

    @property
    def sides(self) -> tuple[EventSet | None, EventSet | None]:
        shown = self._shown(self.work.state, self.work.key)[0]
        return shown.found, shown.reference

    def put(self, name: str, value: object) -> None:
        kept = replace(self.kept, **{name: value})  # type: ignore[arg-type]
        self.work.do("Compare", partial(with_comparison, key=self.work.key, comparison=kept))

    def _items(self, side: str, chosen: EventSet | None) -> list[Item]:
        def load(name: str, events: Events) -> None:
            self._files[name] = EventSet(name, events)
            self.put(side, self._files[name])

        live, name = self._live(self.work.state, self.work.key), chosen.name if chosen else ""
        sets = live | {one.name: one for one in self.sides if one and one.name not in live} | self._files
        counts = {title: f"{len(one.events or ()):,}" for title, one in sets.items()}
        items = menu_of(counts, name, lambda title: self.put(side, EventSet(title) if title in live else sets[title]))
        items.append(Item("Load a file…", partial(self.questions.ask_events, "Load events to compare", load)))
        kinds = [method(key) for key in method_names()]
        alike = [kind for kind in kinds if self.work.key.kind in (kind.finds.casefold(), *kind.presets)] or kinds
        methods = [Item(kind.title, partial(self._detect, kind, side)) for kind in alike if kind.title not in sets]
        return [*items, Item("A method, with its defaults"), *methods]

    def _detect(self, kind: type[Detector], side: str) -> None:
        """In the review's own stages and time, and without changing the review."""
        step = Detect(kind(), next((search.selection for search in self.work.review.searches), Selection()))

        def done(trial: Trial) -> None:
            self.put(side, _of_state(kind.title, trial.state))
            warn(*trial.outcome.warnings)

        self.jobs.run("Detecting", partial(self.work.engine.run, step, None), done)

    def _export(self) -> None:
        shown, outcome = self._shown(self.work.state, self.work.key)
        if outcome is None:
            raise OrderError(self.why_no_steps())
        tables, inputs = shown.tables(outcome.agreement, outcome.time), self.work.state.inputs

        def write(path: Path) -> None:
            write_tables(output_path(path, [".xlsx"], inputs), tables)

        self.files.export("Export the comparison", "comparison.xlsx", {"Excel workbook": [".xlsx"]}, write)

    @property
    def outcome(self) -> _Outcome | None:
        return self._shown(self.work.state, self.work.key)[1]

    def scene(self) -> Scene:
        outcome = self.outcome
        if outcome is None:
            return Scene(epochs=self.applied.epochs())
        return Scene(outcome.agreement.found, analysed=outcome.time, epochs=self.applied.epochs())

    def why_no_steps(self) -> str:
        if self.outcome is None:
            return "Choose the two sets of events first."
        return "" if self.outcome.disagreements else "The two sets agree on every event."

    def _current(self) -> int | None:
        listed, view = self.outcome.disagreements if self.outcome else [], self.view
        if self._at is None or self._at.onset > view.stop or self._at.end < view.start:
            return None
        index = bisect_left(listed, self._at)
        return index if listed[index : index + 1] == [self._at] else None

    def go_to(self, index: int) -> None:
        assert self.outcome
        at = self._at = self.outcome.disagreements[index]
        self.view.go_to(at.onset, at.end)

    def step(self, by: int) -> None:
        """From the current disagreement if it is in view, or else to the nearest one in that direction, if any."""
        assert self.outcome
        listed, view, index = self.outcome.disagreements, self.view, self._current()
        if index is None:
            index = bisect_left(listed, view.start if by > 0 else view.stop, key=lambda one: one.onset) - (by < 0)
            index = min(max(index, 0), len(listed) - 1)
        else:
            index += by
        if not 0 <= index < len(listed):
            raise OrderError(f"There is no {'later' if by > 0 else 'earlier'} disagreement.")
        self.go_to(index)

    def guide(self) -> Iterable[tuple[str, str]]:
        yield "Compare", "Choose two sets of events: two methods, two scorers, or a review before and after editing."
        yield "Figures", "Precision is the share of Found with a match, and recall that of Reference. F1 joins them."
        yield "Lanes", "A blue bar has a match in the other set, and a hollow red one has none. ← and → go to those."

    def lanes(self) -> Iterator[Lane]:
        if self.active and self.outcome:
            yield Lane("events", partial(self._paint_events, self.outcome), "compared", 40, 56)

    def _paint_events(self, outcome: _Outcome, plot: Plot) -> None:
        result = outcome.agreement
        for side, row in enumerate(plot.rect.rows(2)):
            bar, alone = row.with_height(min(12, row.height)), outcome.unmatched[side]
            matched = (result.found, result.reference)[side][result.pairs[:, side]]
            plot.name(_SIDES[side], row)
            plot.painter.rule(plot.rect.x, round(bar.centre[1]), plot.rect.width, theme.GRID)
            plot.spans(matched.onset, matched.end, theme.ACCEPTED, bar)
            left, right = plot.extents(alone.onset, alone.end)
            plot.painter.boxes(left, right, bar.y, bar.bottom, theme.ERROR)
            wide = right - left > 6
            plot.painter.boxes(left[wide] + 2, right[wide] - 2, bar.y + 2, bar.bottom - 2, theme.PAPER)

    def shade(self, plot: Plot) -> None:
        if self.active and self.outcome and plot.kind in ("signal", "compared"):
            if plot.kind == "signal" and plot.channel == self.work.channel:
                missed = self.outcome.unmatched[1]
                plot.spans(missed.onset, missed.end, theme.tint(theme.ERROR, 0.1))
            if self._at and self._current() is not None:
                plot.spans(self._at.onset, self._at.end, theme.CURRENT_PALE)

    def paint_header(self, painter: Painter, rect: Rect) -> None:
        index, text = self._current(), self.why_no_steps()
        if self.outcome and not text:
            listed = self.outcome.disagreements
            text = f"{counted(len(listed), 'disagreement')}. Press → to step through them."
            if index is not None:
                side = self.sides[listed[index].side == "reference"]
                text = f"Disagreement {index + 1:,} of {len(listed):,}: only in {side.name if side else ''}"
        painter.titled(rect.inset(6, 0), "Agreement", text, theme.LARGE)

    def paint_panel(self, painter: Painter, rect: Rect) -> None:
        (shown, outcome), (foot, rect) = self._shown(self.work.state, self.work.key), rect.cut_bottom(30, 8)
        tip = "The figures, and each event beside its match, as a workbook."
        export = Button("Export…", self._export, blocked="" if outcome else self.why_no_steps(), tip=tip)
        button_row(painter, foot, [export], right=True)
        with Form.scrolling(painter, rect, "compare panel") as form:
            for label, side in zip(_SIDES, self.sides, strict=True):
                name, control = form.take().cut_left(72)
                painter.text(name, label)
                items, title = partial(self._items, label.lower(), side), side.name if side else ""
                choice(painter, control, label, title or "Choose…", items, title)
            if any(side and side.events is None for side in (self.kept.found, self.kept.reference)):
                self.replaying.paint_note(form)
            if outcome:
                _paint_figures(form, outcome)
                if "seizure" in self.work.key.kind:
                    for title, value in outcome.agreement.szcore().summary().items():
                        form.fact(title, show_figure(value))
                self._warn_of_part_scored(form, outcome.time)
            else:
                form.paragraph("Choose two sets: two methods, two scorers, or a review before and after editing.")
            form.heading(f"Compared: {length_text(outcome.time.total)}" if outcome else "Compared")
            self.view.range_rows(form, _TIME, shown.time_range, partial(self.put, "time_range"))
            if hypnogram := self.work.hypnogram:
                stages = [stage for stage in hypnogram.stages if stage != UNSCORED]
                form.chips(stages, shown.stages, lambda one: self.put("stages", tuple(sorted({one} ^ {*shown.stages}))))
            if form.more("compare"):
                tip = "Leave out the time in which a method could not have found anything."
                form.check("Only time that was searched", shown.searched_only, partial(self.put, "searched_only"), tip)
                form.setting(MIN_OVERLAP, shown.min_iou, partial(self.put, "min_iou"))
                form.setting(EPOCH, shown.epoch, partial(self.put, "epoch"))

    def _warn_of_part_scored(self, form: Form, time: Intervals) -> None:
        """Outside the part that a scorer covered, every detection counts as false."""
        for side in self.sides:
            if side and side.searched is None and side.events and self.kept.time_range is None:
                first, last = float(side.events.onset[0]), float(side.events.end.max())
                if (time & Intervals(first, last)).total < _PART_SCORED * time.total:
                    span = " to ".join(map(self.view.clock.text, (first, last)))
                    form.note(f"The file's marks run only from {span}. If no more was scored, set Time to that.")


def _paint_figures(form: Form, outcome: _Outcome) -> None:
    figures = outcome.agreement.summary()
    form.figures(*[(show_figure(figures.pop(title)), title) for title in ("Precision", "Recall", "F1")])
    for title, value in figures.items():
        form.fact(title, show_figure(value))
