"""What the panels share that try one step before applying it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from spindlework.core.errors import counted
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.settings import Setting, Settings
from spindlework.core.waveform import Waveform
from spindlework.detect.base import Measurement, Scale
from spindlework.detect.spike_count import SpikeCounter
from spindlework.review.cautions import Place, cautions_at
from spindlework.review.engine import Trial
from spindlework.review.history import FactId, Node, ReviewKey
from spindlework.review.steps import Step, label_of
from spindlework.session.artifacts import engine_for
from spindlework.session.reviews import remove, submit
from spindlework.session.state import SessionState
from spindlework.ui.context import Jobs, Messages
from spindlework.ui.context.scene import Scene, threshold_cursors
from spindlework.ui.context.work import Next
from spindlework.ui.modes.review.mode import Panel, count_text
from spindlework.ui.widgets import Button, Command, Computed, Editable, theme
from spindlework.ui.widgets.fields import field
from spindlework.ui.widgets.form import Form, Setter
from spindlework.ui.widgets.methods import remembered
from spindlework.ui.widgets.numbers import number_text

Draft = TypeVar("Draft", bound=Step)


class TrialResult(NamedTuple):
    trial: Trial
    measurement: Measurement | None
    state: SessionState
    """With the artifacts that had to be found for it."""
    counter: SpikeCounter | None = None


class StepPanel(Panel, Generic[Draft]):
    """Holds a draft of one step, which takes the place of the step with index `at`, or else comes last."""

    jobs: Jobs
    messages: Messages

    def install(self) -> None:
        super().install()
        self.draft: Draft
        self.at: int | None = None
        self._first_draft: Draft | None = None
        self._head: Node | None = None
        self._parent: Node | None = None
        self._computed: Computed[TrialResult] = Computed(self.jobs.worker, "Counting")
        self._family: object = None
        self._tried: Draft | None = None

    def fresh_draft(self) -> Draft:
        raise NotImplementedError

    def work_out(self, state: SessionState, key: ReviewKey, draft: Draft, parent: Node | None) -> TrialResult:
        """On the worker's thread."""
        engine = engine_for(state, key)
        trial = engine.run(draft, parent)
        return TrialResult(trial, trial.measurement or engine.measurement(trial.state), state)

    def family(self) -> object:
        """Equal for drafts that share their slow work, so that one's picture can stand in for the next."""
        return self._parent

    @property
    def unapplied(self) -> bool:
        return self.draft != self._first_draft

    @property
    def preview(self) -> TrialResult | None:
        """That of the draft, or of the one just before it while a threshold is being dragged."""
        return self._computed.latest

    def enter(self) -> None:
        self.aim(self.work.review.index_of(self.name))

    def aim(self, at: int | None) -> None:
        """Start from the step with this index, or with None from a new one."""
        self.place(at)
        self.draft = self._first_draft = self.fresh_draft() if at is None else self.work.review.steps[at]  # type: ignore[assignment]

    def place(self, at: int | None) -> None:
        review = self.work.review
        self.at, self._head = at, review.head
        self._parent = review.head if at is None else review.nodes[at].parent

    def leave(self) -> None:
        self._computed.forget()
        self._first_draft = self.draft

    def scene(self) -> Scene:
        if self.work.review.head is not self._head:
            self.enter()
        if self.draft is not self._tried:
            self._tried, self.tried_after = self.draft, self.work.store.next_undo
        family = self.work.key, self.family(), self.applied.basis()
        if family != self._family:
            self._family = family
            self._computed.forget()
        work = partial(self.work_out, self.work.state, self.work.key, self.draft, self._parent)
        self._computed.get((self.draft, self._parent), work, True)
        scene, preview = Scene(epochs=self.applied.epochs()), self.preview
        if preview is None:
            return replace(scene, waiting="Measuring…" if self._computed.pending else "No trace: see the panel.")
        trial = preview.trial
        scene = replace(scene, events=trial.events, analysed=trial.state.analysed, detector=trial.state.detector)
        cursors = threshold_cursors(scene.detector, preview.measurement)
        return self.decorate(replace(scene, measurement=preview.measurement, cursors=cursors), preview)

    def decorate(self, scene: Scene, preview: TrialResult) -> Scene:
        """Add the stage's cursors and markers."""
        return scene

    def paint_notices(self, form: Form) -> None:
        if self._computed.stopped:
            form.buttons(Button("Count again", self._computed.forget))
        elif self._computed.error:
            form.note(self._computed.error, "error")

    def paint_warnings(self, form: Form) -> None:
        if self.preview is None:
            return
        trial = self.preview.trial
        for caution in self._cautions(trial, self.work.key.kind, self.work.hypnogram):
            form.note(caution)
        if count := trial.outcome.fact(FactId.LEFT_ALONE):
            form.note(f"This leaves {counted(round(count), 'event')} as you decided by hand.", "info")
        for warning in trial.outcome.warnings:
            form.note(warning)

    @remembered
    def _cautions(self, trial: Trial, kind: str, hypnogram: Hypnogram | None) -> list[str]:
        return [caution.text(Place.WINDOW) for caution in cautions_at(trial, kind, hypnogram)]

    def count(self) -> tuple[str, str] | None:
        if self._computed.pending and self.preview is None:
            return "Counting…", "The whole recording is being searched."
        if self.preview is None:
            return "–", "No result."
        figure, detail = count_text(len(self.preview.trial.events), self.preview.trial.state.analysed.total)
        return figure, self.detail(self.preview.trial) or detail

    def detail(self, trial: Trial) -> str:
        return ""

    @property
    def later_steps(self) -> int:
        return 0 if self.at is None or self._head is None else self._head.depth - self.at - 1

    def buttons(self) -> list[Button]:
        cancel, apply = super().buttons()
        if self.later_steps:
            apply = apply._replace(tip=f"The {counted(self.later_steps, 'later step')} will be replayed on the result.")
        if not self.optional:
            return [cancel, apply]
        if self.at is None:
            return [Button("Skip", self.mode.advance, tip="Go on without this stage.", once=True), cancel, apply]
        return [Button("Remove", self._remove, tip="Take this stage out, and replay the later steps."), cancel, apply]

    def submission(self) -> Next:
        """What Apply runs on the worker's thread."""
        return partial(submit, key=self.work.key, step=self.draft, at=self.at)

    def apply(self, then: Command | None = None) -> None:
        replays = self.later_steps > 0
        if self.at is not None and not self.unapplied and not self.mode.staleness.latest:
            super().apply(then)
            return

        def done() -> None:
            self.leave()
            left = counted(len(self.work.review.state.events), "event")
            if then is None:
                (partial(self.mode.show, "history") if replays else self.mode.advance)()
            self.messages.say(f"{self.title} is applied{', and the later steps replayed' if replays else ''}: {left}.")
            if then is not None:
                then()

        self.work.run(label_of(self.draft), self.submission(), done)

    def cancel(self) -> None:
        self.leave()
        self.mode.show("history" if self.work.review.head else self.name)
        self.messages.say("Cancelled. Nothing was changed.")

    def _remove(self) -> None:
        def done() -> None:
            self.leave()
            self.mode.show("history")
            self.messages.say(f"{self.title} was taken out.")

        assert self.at is not None
        self.work.run(f"Remove {self.title}", partial(remove, key=self.work.key, index=self.at), done)

    def paint_heading(self, form: Form, now: Settings, defaults: Settings, restore: Command) -> None:
        """Settings that come from another recording must not pass for the defaults."""
        remembered = self.at is None and not self.unapplied
        if now == defaults:
            form.heading("Settings")
        else:
            link = Button("Use the defaults", restore, tip="Put back the settings that this stage first had.")
            form.heading("Settings, as last used" if remembered else "Settings", link)

    def paint_again(self, form: Form) -> None:
        """Stages may repeat."""
        if self.at is not None:
            form.space()
            tip = "Leave this step as it is, and add another after the last."
            form.buttons(Button(f"{self.title} once more", partial(self.aim, None), tip=tip))


def twin_field(
    form: Form, of: Setting[object], label: str, shown: float, unit: str, put: Callable[[float], object]
) -> None:
    """A second field for a threshold, in another unit. Either can be typed in."""
    name, number = f"{of.label} {label}", Setting[float](0.0, of.label, unit, name=of.label)
    control, room = form.take().cut_right(form.control_width, 6)
    form.painter.text(room.cut_left(12)[1], label, theme.MUTED)
    entry = Editable(number_text(shown, 4), lambda text: put(number.check(text)))
    field(form.painter, control, name, entry, unit, f"The same {of.label.lower()}, in another unit.")
    form.complaint(name, about=of)


def level_field(form: Form, of: Setting[object], scale: Scale, value: float, curve: Waveform, put: Setter) -> None:
    """The height on a curve that a relative threshold comes to."""
    label, level = as_level(curve), scale.level(value)
    twin_field(form, of, label, level, curve.unit, lambda typed: put(float(f"{scale.value(typed):.8g}")))


def as_level(curve: Waveform) -> str:
    return "as power" if "power" in curve.name.lower() else "as level"
