"""One recording, with its scoring and all the work on it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spindlework.analysis.epochs import Analysis
from spindlework.core.errors import OrderError, SettingError, listing
from spindlework.core.events import Events
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.notices import warn
from spindlework.core.recording import Channels, Recording
from spindlework.core.stages import StageCodes
from spindlework.core.waveform import Waveform
from spindlework.dsp.derivation import Derivation, bipolar_pairs
from spindlework.io.files import PathLike, as_path, output_path, write_text
from spindlework.workflow import encoding, store
from spindlework.workflow.artifacts import Artifacts, is_artifact
from spindlework.workflow.derived import DerivedChannels
from spindlework.workflow.engine import no_detection
from spindlework.workflow.measurements import Measurements
from spindlework.workflow.review import Review, merge, timeline_of
from spindlework.workflow.scoring import Scoring
from spindlework.workflow.selection import Selection

if TYPE_CHECKING:
    from spindlework.dsp.spectrogram import Spectrogram
    from spindlework.report.head_map import Topography
    from spindlework.report.result import Result


class Session:
    """A recording and the work on it. Saved work is reopened, unless `reopen` is off.

    `recording` is a file, a saved session, a `Recording`, an MNE Raw or a Neo object. `hypnogram` is a file, an array
    or a `Hypnogram`; with none, the stages in the recording are used. `rate`, `unit` and the stage options are for
    files that don't say, as in `read_recording` and `read_hypnogram`. `saved` is another place for the saved work.
    With `recover`, a damaged session file is set aside and its last good copy opens.
    """

    def __init__(
        self,
        recording: Any,
        hypnogram: Any = None,
        *,
        rate: float | None = None,
        unit: str | None = None,
        stage_codes: StageCodes | None = None,
        stage_length: float | None = None,
        stage_channel: str | None = None,
        stage_column: str | None = None,
        day_first: bool | None = None,
        offset: float | None = None,
        saved: PathLike | None = None,
        reopen: bool = True,
        recover: bool = False,
    ) -> None:
        opened = store.open_work(recording, saved, rate=rate, unit=unit, reopen=reopen, recover=recover)
        self.recording: Recording = opened.recording
        self._file = opened.file
        self._start()
        if opened.document is not None:
            try:
                encoding.restore(self, opened.document, self._folder())
            except encoding.Unreadable as error:
                self._start()
                store.recover_from(self, str(error), recover=recover)
        stage_options = {
            "stage_codes": stage_codes, "stage_length": stage_length, "stage_channel": stage_channel,
            "stage_column": stage_column, "day_first": day_first, "offset": offset,
        }  # fmt: skip
        self.scoring._open(hypnogram, stage_options)
        self.scoring._warn_of_reviews = self._warn_if_out_of_date
        self._warn_if_out_of_date()

    def _start(self) -> None:
        self.scoring = Scoring(self.recording)
        self._derived = DerivedChannels(self.recording)
        self._measurements, self._artifacts = Measurements(self), Artifacts(self)
        self._reviews: dict[tuple[str, str], Review] = {}
        self._current: Review | None = None
        """The review that was last asked for, which is where the window starts."""

    def __repr__(self) -> str:
        reviews = listing(f"{review.event_type} on {review.channel}" for review in self.reviews)
        return f"<Session of {self.recording.name}; reviews: {reviews}>"

    @property
    def channels(self) -> Channels[Waveform]:
        """The recording's channels, and those derived from them."""
        return self._derived.channels

    @property
    def hypnogram(self) -> Hypnogram | None:
        return self.scoring.hypnogram

    @property
    def reviews(self) -> list[Review]:
        """The reviews that have begun, apart from those of artifacts."""
        return [review for review in self._started() if not is_artifact(review)]

    @property
    def events(self) -> Events:
        """The events of all `reviews`."""
        return Events.concatenate(review.events for review in self.reviews)

    @property
    def artifacts(self) -> Events:
        """The artifacts of all channels, labelled by detector. Edit them in `review(channel, label)`."""
        return Events.concatenate(review.events for review in self._artifacts.reviews())

    @property
    def path(self) -> Path | None:
        """Where `save` writes."""
        return self._file.path if self._file else None

    def review(self, channel: str | None = None, event_type: str = "spindle") -> Review:
        """The review of one event type on one channel. A pair such as 'C3-M2' is derived if both channels exist."""
        kind = str(event_type).strip()
        if not kind:
            raise SettingError("The event type is empty. Give one, such as spindle or seizure.")
        if (known := self._reviews.get((str(channel), kind.casefold()))) is not None:
            return known  # even if a changed recording has lost its channel
        names = self._channel_names(None if channel is None else [channel])
        if len(names) > 1:
            raise SettingError(f"{self.recording.name} has several EEG channels. Name one of {listing(names)}.")
        if (names[0], kind.casefold()) not in self._reviews:
            self._reviews[names[0], kind.casefold()] = Review(self, names[0], kind)
        return self._reviews[names[0], kind.casefold()]

    def derive(self, source: str, *, name: str | None = None, **tools: Any) -> str:
        """Make a channel from another, and return its name. Its samples are worked out only where they are read.

        The tools apply in this order: `reference` (a channel, several, or 'average'), `demean`, `detrend`, `highpass`
        and `lowpass` (Hz, with `order`), `notch` (Hz, with `notch_width`), `resample` (Hz) and `invert`.
        """
        return self._derived.add(Derivation(source=self._derived.resolve(source), **tools), name)

    def derive_bipolar(self, channels: Iterable[str] | None = None) -> list[str]:
        """Derive each contact of an intracranial electrode minus the next one, and return the new names."""
        names = list(self.recording.channels) if channels is None else self._channel_names(channels)
        pairs = bipolar_pairs(names)
        if not pairs:
            raise SettingError(
                f"None of {listing(names, 12)} are numbered contacts of one electrode, such as LA1 and LA2. "
                "Name each pair, as in C3-M2."
            )
        return [self._derived.add(pair, None) for pair in pairs]

    def remove_derived(self, name: str) -> None:
        """Remove a derived channel that no review uses."""
        name = name if name in self._derived.derivations else self.channels[name].name
        if users := [review.event_type for review in self._started() if review.channel == name]:
            raise SettingError(f"{name} has a review of {listing(users)}. Reset that first.")
        self._derived.remove(name)
        self._reviews = {key: review for key, review in self._reviews.items() if review.channel != name}

    def detect_artifacts(
        self,
        detectors: Any = None,
        channels: Iterable[str] | None = None,
        *,
        positions: PathLike | None = None,
        stages: Iterable[str | int] | None = None,
    ) -> Events:
        """Run artifact detectors (default: the default set) on channels (default: the EEG), and return what they mark.

        `detectors` lists names of presets, or results of `artifact_detector`. `positions` is a file of electrode
        positions. A detector that has run before is replaced, and its edits are replayed.
        """
        reviews = self._artifacts.detect(detectors, channels, positions, Selection(stages=stages))  # type: ignore[arg-type]
        return Events.concatenate(review.events for review in reviews)

    def merge_channels(
        self, channels: Iterable[str] | None = None, event_type: str = "spindle", *, gap: float | None = None
    ) -> None:
        """Fuse events that overlap across channels, or are at most `gap` apart, onto the one where they start first.

        With no `gap`, the method's minimum interval is used.
        """
        wanted = None if channels is None else self._channel_names(channels)
        alike = [review for review in self._started() if review.event_type.casefold() == event_type.strip().casefold()]
        reviews = alike if wanted is None else [self.review(name, event_type) for name in wanted]
        if len(reviews) < 2:
            raise OrderError(f"Merging needs {event_type} events on at least 2 channels. Run Detect on them first.")
        drafts = [review.preview() for review in reviews]
        merge(drafts, gap)
        for draft in drafts:
            draft.apply()

    def apply_recipe(self, recipe: Any, channels: Iterable[str] | None = None) -> list[Review]:
        """Run a recipe file on channels (default: the recipe's, or the EEG). Edits by hand are kept and replayed."""
        from spindlework.workflow.recipe import Recipe, read_recipe

        return (recipe if isinstance(recipe, Recipe) else read_recipe(recipe)).apply(self, channels)

    def analyse(
        self,
        epoch: float | None = None,
        *,
        time_range: tuple[float, float | None] | None = None,
        align_to_clock: bool = False,
        reviews: Sequence[Review] | None = None,
    ) -> Result:
        """Stage 5 for several reviews (default: all) in one result. See `Review.analyse`."""
        from spindlework.workflow.results import analyse

        chosen = (self.reviews or self._artifacts.reviews()) if reviews is None else list(reviews)
        if not chosen or not all(timeline_of(review).head for review in chosen):
            raise OrderError(no_detection("analyse"))
        analysis = Analysis(epoch=epoch, time_range=self._time_range(time_range), align_to_clock=align_to_clock)
        result = analyse(self, chosen, analysis)
        for review in chosen:
            review._analysis = analysis
        return result

    def spectrogram(self, channel: str, **settings: Any) -> Spectrogram:
        """Power by time and frequency over the whole recording.

        The settings are `method` ('fourier', 'morlet' or 'multitaper'), `band` (Hz), `window` (s) and `overlap` (%).
        """
        from spindlework.dsp.spectrogram import SpectrogramSettings, spectrogram

        name = self._derived.resolve(channel)
        return spectrogram(self.channels[name], SpectrogramSettings(**settings))

    def topography(
        self,
        quantity: str = "power",
        *,
        band: tuple[float, float] | None = None,
        time_range: tuple[float, float] | None = None,
        channels: Iterable[str] | None = None,
        event_type: str = "spindle",
        positions: PathLike | None = None,
    ) -> Topography:
        """A map of the 'power', 'amplitude' or 'signal' in `band` (default: 11-16 Hz), or of the 'density' of events.

        `positions` is a file of electrode positions. By default, they are those that the artifact detectors use.
        """
        from spindlework.analysis.topography import TopographySettings
        from spindlework.workflow.mapping import plan_map

        settings = TopographySettings().changed(quantity=quantity, **({} if band is None else {"band": band}))
        if settings.quantity == "density":
            self._warn_if_out_of_date()
        return plan_map(self, settings, time_range, channels, event_type, positions)()

    def to_script(self, path: PathLike | None = None) -> str:
        """Python source that repeats every review. See `Review.to_script`."""
        return self._script(self._started(), path)

    def save(self, path: PathLike | None = None, *, overwrite: bool = False) -> Path:
        """Save all the work beside the recording, or at `path` from now on, and return the file's path.

        Work that another window or script has saved there is not replaced, unless `overwrite` is on.
        """
        file = self._file
        if path is not None and (file is None or as_path(path).absolute() != file.path):
            file = store.SessionFile(output_path(path, [".json"], self._inputs()).absolute())
        if file is None:
            raise SettingError(
                "This recording has no file to save beside. Give a path, such as night.spindlework.json."
            )
        file.write(encoding.encode(self, file.path.parent), overwrite=overwrite)
        self._file = file
        return file.path

    def _started(self) -> list[Review]:
        return [review for review in self._reviews.values() if timeline_of(review).head]

    def _channel_names(self, channels: Iterable[str] | None) -> list[str]:
        if channels is None:
            return self.recording.eeg_channels()
        names = [channels] if isinstance(channels, str) else list(channels)
        if not names:
            raise SettingError(f"The list of channels is empty. Choose from {listing(self.channels)}.")
        return list(dict.fromkeys(self._derived.resolve(name) for name in names))

    def _time_range(self, given: Any) -> Any:
        """An end that is left open is that of the recording."""
        if not isinstance(given, tuple | list) or len(given) != 2:
            return given
        return given[0] or 0, self.recording.duration if given[1] in (None, float("inf")) else given[1]

    def _folder(self) -> Path:
        return self._file.path.parent if self._file else Path.cwd()

    def _inputs(self) -> list[Path | None]:
        """The user's own files, which no export may replace."""
        source = self.scoring.marks.source
        return [self.recording.path, source.path if source else None]

    def _export(self, text: str, path: PathLike | None, ending: str) -> str:
        if path is not None:
            write_text(output_path(path, [ending], self._inputs()), text)
        return text

    def _script(self, reviews: Sequence[Review], path: PathLike | None) -> str:
        from spindlework.workflow.script import script_for

        workbook = None if path is None else output_path(path, [".py"]).absolute().with_suffix(".xlsx")
        return self._export(script_for(self, reviews, workbook), path, ".py")

    def _warn_if_out_of_date(self) -> None:
        stale: dict[str, list[str]] = {}
        for review in self._started():
            if reason := review.out_of_date:
                stale.setdefault(reason, []).append(f"{review.event_type} on {review.channel}")
        for reason, names in stale.items():
            warn(f"{reason} The saved events of {listing(names, 6)} are shown as they were. Replay to update them.")
