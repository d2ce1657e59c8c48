"""Detect: the method, its settings and thresholds, and the time that is searched."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from spindlework.core.errors import SpindleworkError, counted, listing
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings, track
from spindlework.core.stages import HUMAN_NREM, is_rodent
from spindlework.detect import registry
from spindlework.detect.base import ARTIFACT_METHOD, Detector, Linear, Measurement
from spindlework.detect.levels import NO_REFERENCE, Levelled, Referable
from spindlework.review.history import Node, ReviewKey
from spindlework.review.methods import Unavailable
from spindlework.review.selection import Selection
from spindlework.review.steps import Detect, Import, Search, changed
from spindlework.session.artifacts import ready_to_exclude
from spindlework.session.comparison import THIS_REVIEW, EventComparison, EventSet
from spindlework.session.presets import preset_in
from spindlework.session.reviews import search, with_review
from spindlework.session.sigma_band import WIDTH, sigma_band
from spindlework.session.state import SessionState, with_comparison
from spindlework.ui.context import Actions, Preferences, View
from spindlework.ui.context.modes import COMPARE, REVIEW, Modes
from spindlework.ui.context.opening import Opening
from spindlework.ui.context.questions import Questions
from spindlework.ui.context.reviews import ReviewChoice, count_of
from spindlework.ui.context.scene import Scene, threshold_cursors
from spindlework.ui.context.work import Next
from spindlework.ui.modes.review.levels import ReferenceRows, kind_row
from spindlework.ui.modes.review.purpose import Purpose, detection_of, presets
from spindlework.ui.modes.review.step_panel import StepPanel, TrialResult, level_field, twin_field
from spindlework.ui.widgets import Button, Command, Dialog, Form, Item, Surface, accept, cancel
from spindlework.ui.widgets.numbers import round_step

_MAIN = ("band", "min_duration")

_PEAK_TIP = f"Centre a band {WIDTH:g} Hz wide on the peak of this channel's own spectrum in N2 and N3."


class DetectPanel(StepPanel[Detect | Import]):
    view: View
    modes: Modes
    actions: Actions
    preferences: Preferences
    surface: Surface
    questions: Questions
    opening: Opening
    choice: ReviewChoice
    reference: ReferenceRows
    purpose: Purpose
    name, title = "detect", "Detect"
    hint = "Drag the red threshold until the marks match what you see, then apply."
    guide = (
        "Choose a preset and the sleep stages to search. Drag the red threshold: the marks and the count for the "
        "whole recording follow. Events marked in another program can be imported instead."
    )

    def install(self) -> None:
        super().install()
        self.also_on: tuple[str, ...] = ()
        """Other channels that Apply runs on."""
        self.cleaned: set[str] = set()
        """The channels whose artifacts the user has asked to exclude."""
        self._searched: Intervals | None = None
        self.work.on_open.append(self.cleaned.clear)
        run = partial(self.mode.go, "detect", self._choose_import)
        self.actions.add("import", "Import events…", run, place="Tools", group="Events", modes=(REVIEW,))

    @property
    def unapplied(self) -> bool:
        return super().unapplied or bool(self.also_on)

    def aim(self, at: int | None) -> None:
        super().aim(at)
        self.also_on = ()
        self.draft = self._first_draft = replace(self.draft, keep=self._parent is not None)

    def leave(self) -> None:
        super().leave()
        self.also_on = ()

    def fresh_draft(self) -> Detect:
        step = detection_of(name) if (name := self.purpose.chosen()) else self._last_used()
        return excluding(step) if self.work.channel in self.cleaned else step

    def _last_used(self) -> Detect:
        kind, recall, hypnogram = self.work.key.kind, self.preferences.recall, self.work.hypnogram
        try:
            method = registry.method(self.preferences.get(f"{kind} method", "") or _usual_method(kind))
        except SpindleworkError:  # the user's own, which this run hasn't registered
            method = registry.method(_usual_method(kind))
        detector = recall(f"{kind} {method.name}", method().for_event_type(kind))
        selection = recall(f"{kind} selection", Selection()).changed(time_range=None, cycles=None)
        if not selection.stages_if_scored:
            stages = [stage for stage in selection.stages or () if hypnogram and stage in hypnogram.stages]
            selection = selection.changed(stages=stages or None)
        name = self.preferences.get(f"{kind} preset", "")
        suits = name in presets() and detection_of(name).detector.name == method.name if name else False
        return Detect(detector, selection, preset=name if suits else "")

    def try_preset(self, name: str) -> None:
        """In the review of its own kind of event."""

        def arrive() -> None:
            self.purpose.answers[self.work.key.kind] = name
            self.draft = replace(self.fresh_draft(), keep=self.draft.keep)

        self._in_review_of(presets()[name].event_type, arrive)

    def _in_review_of(self, event_type: str, then: Command) -> None:
        if self.mode.is_at("detect") and self.work.review.head is None:
            self.leave()
        self.work.choose(self.work.channel, event_type, partial(self.mode.go, "detect", then))

    def family(self) -> object:
        return self.draft.selection, self.draft.detector.measure_key() if isinstance(self.draft, Detect) else None

    def work_out(self, state: SessionState, key: ReviewKey, draft: Search, parent: Node | None) -> TrialResult:
        result = super().work_out(state, key, draft, parent)
        if draft.selection.uses_detectors:
            with collecting_warnings():  # the trial has given them
                state = ready_to_exclude(state, key.channel, any_channel=draft.selection.any_channel)
        return result._replace(state=state)

    def put(self, name: str, value: object) -> None:
        """Change one setting of the method or of the selection."""
        narrowed = {"any_channel": False} if name == "exclude_artifacts" and not value else {}
        draft = changed(self.draft, **{name: value}, **narrowed)
        assert isinstance(draft, Detect | Import)
        if isinstance(draft, Detect) and draft.detector != getattr(self.draft, "detector", None):
            draft.detector.check_signal(self.work.signal)
        if name == "time_range":
            Selection(time_range=draft.selection.time_range).select(self.work.signal, self.work.scoring, Intervals(), 0)
        self.draft = draft

    def use(self, detector: Detector) -> None:
        """Put a method on trial, in the same selection."""
        draft = self.draft
        preset = draft.preset if isinstance(draft, Detect) and draft.detector.name == detector.name else ""
        self.draft = Detect(detector.for_event_type(self.work.event_type), draft.selection, draft.keep, preset)

    def decorate(self, scene: Scene, preview: TrialResult) -> Scene:
        self._find_events(scene)
        detector = self.draft.detector if isinstance(self.draft, Detect) else None
        return replace(scene, cursors=threshold_cursors(detector, preview.measurement, self.put))

    def _find_events(self, scene: Scene) -> None:
        """A view that is outside the searched time, or still on an empty first page, moves to the nearest event."""
        view, searched = self.view, scene.analysed
        if searched is not None and searched != self._searched and len(scene.events):
            self._searched = searched
            empty_start = not view.start and not scene.events.overlapping(0, view.stop).any()
            if empty_start or not searched & Intervals(view.start, view.stop):
                nearest = scene.events[int(np.argmin(np.abs(scene.events.middle - view.centre)))]
                if nearest.duration[0] > 0.9 * view.length:  # a seizure is judged by its ends
                    view.show(view.start, round_step(1.5 * nearest.duration[0]))
                view.centre_on(float(nearest.middle[0]))

    def paint(self, form: Form) -> None:
        draft, control_width = self.draft, form.control_width
        if self._computed.error:
            self.opening.offer_unit(form)
        form.control_width = round(form.rect.width - 62)
        known = presets()[name] if (name := preset_in(draft)) else None
        form.choice("Preset", known.title if known else "Choose…", self._preset_items, known.purpose if known else "")
        if isinstance(draft, Detect):
            form.choice("Method", draft.detector.title, self._method_items, draft.detector.source)
        else:
            form.choice("Method", "Imported events", self._method_items)
            form.aside(f"{counted(len(draft.events), 'event')} from {draft.source or 'a script'}.")
        form.control_width = control_width
        self._paint_stages(form)
        self.paint_warnings(form)
        if isinstance(draft, Detect):
            defaults = _defaults(draft, self.work.event_type)
            self.paint_heading(form, draft.detector, defaults, partial(self.use, defaults))
            self._paint_settings(form, draft.detector, _main_settings(draft.detector))

    def paint_more(self, form: Form) -> None:
        """The line counts what differs from the preset, so that no setting is at work unseen."""
        draft = self.draft
        usual = detection_of(name).selection if (name := preset_in(draft)) else Selection()
        differing = {name for name, value in draft.selection.values().items() if value != getattr(usual, name)}
        rarer = []
        if isinstance(draft, Detect):
            defaults, main = _defaults(draft, self.work.event_type), _main_settings(draft.detector)
            rarer = [name for name in draft.detector.applicable() if name not in main]
            differing |= {name for name in rarer if getattr(draft.detector, name) != getattr(defaults, name)}
        if form.more("detect", len(differing - {"stages", "stages_if_scored"}) + bool(self.also_on)):
            if isinstance(draft, Detect):
                self._paint_basis(form, draft.detector, self.preview.measurement if self.preview else None)
                self._paint_settings(form, draft.detector, [name for name in rarer if name not in NO_REFERENCE])
                if "band" in draft.detector.applicable() and "spindle" in self.work.key.kind:
                    form.choice("Own sigma peak", "Use…", self._peak_items, _PEAK_TIP)
                form.aside(draft.detector.source)
            self._paint_selection(form)

    def _preset_items(self) -> list[Item]:
        now = preset_in(self.draft)
        items = [
            Item(one.title, partial(self.try_preset, name), "", name == now, tip=one.purpose)
            for name, one in presets().items()
        ]
        return [*items, self.actions["recipe"].item()]

    def _paint_settings(self, form: Form, detector: Detector, names: list[str]) -> None:
        measurement = self.preview.measurement if self.preview else None
        thresholds = {one.setting: one for one in measurement.thresholds} if measurement else {}
        described = detector.describe()
        for name in names:
            value, put, threshold = getattr(detector, name), partial(self.put, name), thresholds.get(name)
            if threshold is None or measurement is None:
                form.setting(described[name], value, put)
                continue
            trace, spread = measurement.traces[threshold.trace], measurement.moments
            plot = self.picture.plots.get(f"trace {threshold.trace}")
            start = float(f"{threshold.scale.value(plot.low + 0.85 * (plot.high - plot.low)):.2g}") if plot else 1.0
            form.setting(described[name], value, put, start)
            if value is not None and threshold.scale != Linear() and described[name].unit != trace.unit:
                level_field(form, described[name], threshold.scale, value, trace, put)
            elif value is not None and threshold.scale == Linear() and not threshold.trace and spread.sd > 0:
                in_sd = Linear(*spread)
                put_sd = partial(lambda put, scale, sds: put(float(f"{scale.level(sds):.8g}")), put, in_sd)
                twin_field(form, described[name], "in SD", in_sd.value(value), "SD", put_sd)

    def _paint_basis(self, form: Form, detector: Detector, measurement: Measurement | None) -> None:
        def change(values: dict[str, object]) -> None:
            self.use(detector.changed(**values))

        if isinstance(detector, Levelled):
            kind_row(form, detector, "threshold", measurement, change)
        if isinstance(detector, Referable) and "reference_range" in detector.applicable():
            self.reference.paint(form, detector, change)

    def _peak_items(self) -> list[Item]:
        def use(peak: str) -> None:
            band = partial(sigma_band, self.work.state, self.work.key, self.draft, peak, WIDTH)
            self.jobs.run("Finding the sigma peak", band, partial(self.put, "band"))

        return [Item(f"{peak.capitalize()} peak", partial(use, peak)) for peak in ("fast", "slow")]

    def _paint_stages(self, form: Form) -> None:
        hypnogram = self.work.hypnogram
        chosen = self.draft.selection.fitted_to(hypnogram).stages or ()
        form.heading("Sleep stages to search")
        if hypnogram is None and not chosen:
            self.opening.offer_hypnograms(form)
            return
        scored = hypnogram.stages if hypnogram else []
        if "NREM" in chosen and "NREM" not in scored:
            chosen = (*(stage for stage in chosen if stage != "NREM"), *(one for one in HUMAN_NREM if one in scored))
        names = list(dict.fromkeys((*scored, *chosen)))
        form.chips(["All", *names], chosen or ["All"], partial(self._toggle, "stages", names, chosen))

    def _toggle(self, setting: str, names: list[str], chosen: tuple[str, ...], name: str) -> None:
        kept = [] if name == "All" else [one for one in names if (one in chosen) != (one == name)]
        self.put(setting, kept or None)

    def _paint_selection(self, form: Form) -> None:
        selection = self.draft.selection
        described = selection.describe()
        form.heading("Time to search")
        self.view.range_rows(form, described["time_range"], selection.time_range, partial(self.put, "time_range"))
        human = self.work.hypnogram is not None and not is_rodent(self.work.hypnogram.stages)
        names = ["cycles"] if human or self.work.scoring.cycles or selection.cycles else []
        names += ["exclude_artifacts", *(["any_channel"] if selection.exclude_artifacts else [])]
        names += ["lost_only"] if selection.lost_only or "seizure" in self.work.key.kind else []
        for name in (*names, "exclude_poor", *["exclude_flat"] * isinstance(self.draft, Detect), "min_fragment"):
            form.setting(described[name], getattr(selection, name), partial(self.put, name))
        form.heading("Apply to")
        if isinstance(self.draft, Detect):
            shown = f"{1 + len(self.also_on)} channels" if self.also_on else f"Only {self.work.channel}"
            form.choice("Channels", shown, self._channel_items, listing([self.work.channel, *self.also_on], 20))
        if self.work.review.head is not None and (self.at is None or self.at == 0):
            tip = "Add the new events to those of the review, instead of replacing the detection."
            form.check("Keep the existing events", self.draft.keep, self._keep, tip)

    def _keep(self, keep: bool) -> None:
        self.place(None if keep else 0)
        self.draft = replace(self.draft, keep=keep)

    def _method_items(self) -> list[Item]:
        current = self.draft.detector.name if isinstance(self.draft, Detect) else ""
        groups: dict[str, list[Item]] = {}
        for method in map(registry.method, registry.method_names()):
            heading = method.finds.capitalize() if method.finds in ("spindle", "slow wave") else "Other event"
            item = Item(
                method.title, partial(self._choose, method), method.name, method.name == current, tip=method.source
            )
            groups.setdefault(heading, [Item(f"{heading}s")]).append(item)
        return [
            *(item for items in groups.values() for item in items),
            Item("Import events…", self._choose_import, ticked=not current),
        ]

    def _choose(self, method: type[Detector]) -> None:
        """A method for another kind of event goes to that kind's review, or slow waves would be counted as spindles."""
        kind, selection = self.work.event_type.casefold(), self.draft.selection
        kinds = {registry.method(name).finds.casefold() for name in registry.method_names()}
        if method.name == registry.DEFAULT_METHOD or kind == method.finds.casefold() or kind not in kinds:
            self.use(method())
            return

        def arrive() -> None:
            self.draft = replace(self.draft, selection=selection)
            self.use(method())
            self.messages.say(
                f"{method.title} finds another kind of event, so this is now the review of {method.finds}."
            )

        self._in_review_of(method.finds, arrive)

    def _choose_import(self) -> None:
        self.questions.ask_events("Import events", self._imported)

    def _imported(self, name: str, events: Events) -> None:
        """A detection is never replaced unasked."""
        read, review = f"{name} holds {counted(len(events), 'event')}.", self.work.review

        def take(keep: bool) -> None:
            # Remembered stages are for detection; here they would drop marks without being asked to.
            self.draft, self.also_on = Import(events, Selection(), source=name), ()
            if review.head:
                self._keep(keep)
                self.apply()
            else:
                self.messages.say(f"{read} Apply to take them in.")

        def compare() -> None:
            both = EventComparison(EventSet(THIS_REVIEW), EventSet(name, events))
            self.work.do("Compare", partial(with_comparison, key=review.key, comparison=both))
            self.modes.switch(COMPARE)

        if review.head is None:
            take(False)
            return
        text = f"{read} The review already has {count_of(review)}. Whichever you choose, your edits are kept."
        buttons = [Button("Replace the detection", partial(take, False)), Button("Add to it", partial(take, True))]
        Dialog(self.surface, "Import events", text, [cancel(), *buttons, accept("Compare with it", compare)], width=560)

    def _channel_items(self) -> list[Item]:

        def use(names: list[str]) -> None:
            self.also_on = tuple(name for name in dict.fromkeys(names) if name != self.work.channel)

        visible = [plot.channel for plot in self.picture.plots.values() if plot.kind == "signal"]
        return [
            Item(f"Only {self.work.channel}", partial(use, []), ticked=not self.also_on),
            Item("The channels in view", partial(use, visible)),
            *(
                Item(f"Each channel of {name}", partial(use, own))
                for name, own in self.work.state.derived.groups.items()
            ),
            Item("All EEG channels", lambda: use(self.work.recording.eeg_channels())),
            Item(
                "Choose…",
                partial(self.choice.ask_channels, "Detect on these channels", (self.work.channel, *self.also_on), use),
            ),
        ]

    def submission(self) -> Next:
        own, draft, kind = super().submission(), self.draft, self.work.event_type
        others = self.also_on if isinstance(draft, Detect) else ()

        def on_all(state: SessionState) -> SessionState:
            state = own(state)
            for channel in track(others, "Detecting on each channel"):
                state = search(*with_review(state, channel, kind), draft)
            return state

        return on_all


def excluding(step: Detect) -> Detect:
    """With the detectors' artifacts left out."""
    return replace(step, selection=step.selection.changed(exclude_artifacts=True, lost_only=False))


def _main_settings(detector: Detector) -> list[str]:
    """Its first threshold, its band and the shortest event, or failing those its first settings."""
    names = [name for name in detector.applicable() if name not in NO_REFERENCE]
    main = [*[name for name in names if "threshold" in name][:1], *(one for one in _MAIN if one in names)]
    return main if len(main) > 1 else list(dict.fromkeys([*main, *names]))[:3]


def _defaults(step: Detect, event_type: str) -> Detector:
    """An artifact detector has none but its own values, and neither has a method that this run lacks."""
    detector = step.detector
    if (name := preset_in(step)) and type(own := detection_of(name).detector) is type(detector):
        return own
    has_none = detector.name == ARTIFACT_METHOD or isinstance(detector, Unavailable)
    return detector if has_none else _usual_settings(type(detector), event_type)


@lru_cache(maxsize=8)
def _usual_settings(method: type[Detector], event_type: str) -> Detector:
    return method().for_event_type(event_type)


def _usual_method(kind: str) -> str:
    if kind in ("spindle", "seizure"):  # which spares loading every method
        return registry.DEFAULT_METHOD
    suited = (name for name in registry.method_names() if registry.method(name).finds.casefold() == kind)
    return next(suited, registry.DEFAULT_METHOD)
