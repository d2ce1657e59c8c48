"""Each preset against its target, through the public interface, after Detect, Refine and Duration in turn."""

from collections.abc import Iterator
from pathlib import Path

import dreams
import numpy as np
from measuring import report
from scipy.io import loadmat
from scipy.signal import butter, sosfiltfilt
from seizures import absence, convulsion, planted, red_noise, spike_wave, tally

import spindlework as sw
from spindlework.analysis.agreement import Counts
from spindlework.core.arrays import true_runs
from spindlework.core.intervals import Intervals

STAGES = ("Detect", "Refine", "Duration")
Signal = tuple[np.ndarray, float]


def reviews(name: str, signal: Signal, hypnogram: sw.Hypnogram | None = None) -> Iterator[sw.Review]:
    """One review, after each stage as the preset offers it."""
    session = sw.Session(sw.Recording.from_array(*signal, ["EEG"]), hypnogram)
    (review,) = session.apply_recipe(sw.preset(name))
    for stage in (None, review.refine, review.adjust_duration):
        if stage:
            stage()
        yield review


def stages(name: str, signal: Signal, hypnogram: sw.Hypnogram | None = None) -> list[sw.Events]:
    return [review.events for review in reviews(name, signal, hypnogram)]


def per_minute(name: str, signal: Signal, hypnogram: sw.Hypnogram | None = None) -> float:
    """The most that any stage leaves."""
    return max(60 * len(review.events) / review.analysed.total for review in reviews(name, signal, hypnogram))


def read(path: Path, channel: int = 0) -> Signal:
    signal = list(sw.read_recording(path).channels.values())[channel]
    return signal.read(), signal.rate


def attenuated(excerpt: dreams.Excerpt) -> Signal:
    """With a third of the amplitude in 10-17 Hz during both scorers' marks, as a drug might leave it."""
    samples, rate = excerpt.signal.read(), excerpt.signal.rate
    marked = (excerpt.marks.intervals | excerpt.second_marks.intervals).pad(0.2).contains(excerpt.signal.times())
    sigma = sosfiltfilt(butter(4, (10, 17), "bandpass", fs=rate, output="sos"), samples)
    return samples - 2 / 3 * sigma * marked, rate


def score_spindles(data: Path) -> None:
    excerpts = dreams.excerpts(data)
    for name, target in (("human-spindle", 0.65), ("human-spindle-consensus", 0.75), ("spike2-spindle", None)):
        gated = [one.gate for one in excerpts]
        found = [stages(name, (one.signal.read(), one.signal.rate), one.hypnogram) for one in excerpts]
        scores = [Counts.pooled(map(dreams.Excerpt.count, excerpts, stage)).f1 for stage in zip(*found, strict=True)]
        for stage, score in zip(STAGES, scores, strict=True):
            report(f"{name}: F1 on DREAMS after {stage}", score, at_least=target)
        report(f"{name}: largest fall in a stage", max(0, -np.diff(scores).min()), at_most=target and 0.02)
        noisy = max(per_minute(name, (red_noise(3600, 200, slope=slope), 200)) for slope in (1, 2))
        report(f"{name}: on pink or red noise", noisy, "/min", at_most=target and 0.1)
        drugged = [stages(name, attenuated(one), one.hypnogram) for one in excerpts]
        left, before = (
            sum(gate.contains(events[0].middle).sum() for gate, events in zip(gated, lists, strict=True))
            for lists in (drugged, found)
        )
        report(f"{name}: found with the marked spindles attenuated", 100 * left / before, "%")
    hypnogram = sw.read_hypnogram(data / "staging/mouse_22min.txt", stage_length=4)
    mouse = read(data / "staging/mouse_22min.edf")
    report("rodent-spindle: in a mouse's NREM, unscored", per_minute("rodent-spindle", mouse, hypnogram), "/min")
    report("rodent-spindle: on red noise", per_minute("rodent-spindle", (red_noise(3600, 200), 200)), "/min")


def score_seizures(data: Path) -> None:
    humans = [read(data / "staging/human_83min.edf"), read(data / "edf/psg_15min.edf")]
    humans += [(one.signal.read(), one.signal.rate) for one in dreams.excerpts(data) if one.signal.rate >= 100]
    samples, rate = read(data / "staging/mouse_22min.edf")
    wake, sleep = samples[round(850 * rate) :], samples[: round(600 * rate)]
    mice = [(samples, rate), (np.concatenate([wake, wake[::-1], 1.4 * sleep]), rate)]  # mostly awake, with deep sleep
    trials = (
        ("absence-seizure", humans, absence, 200, 100),
        ("rodent-spike-wave", mice, spike_wave, 450, 100),  # they fill 5 % of the time
        ("convulsive-seizure", mice, convulsion, 400, 300),
        ("spike2-seizure", mice, spike_wave, 450, 100),
    )
    for name, backgrounds, make, height, every in trials:
        aimed, counts = name != "spike2-seizure", np.zeros((len(STAGES), 4))
        for seed, (background, hertz) in enumerate(backgrounds):
            for sign in (1, -1):
                signal, truth = planted(background, hertz, make, sign * height, every, 2 * seed + (sign < 0))
                counts += [tally(events, truth) for events in stages(name, (signal, hertz))]
        whole, total, shared, either = counts.T
        title = f"{name}: of {total[0]:g} planted"
        report(f"{title}, found as one event", 100 * min(whole / total), "%", at_least=95 if aimed else None)
        report(f"{title}, overlap over union", min(shared / either))
        hours = sum(len(background) / hertz for background, hertz in backgrounds) / 3600
        false = max(np.sum([list(map(len, stages(name, background))) for background in backgrounds], axis=0))
        report(f"{name}: in {hours:.1f} h with none", false / hours, "/h", at_most=2 if aimed else None)
    # The seizure is model-labelled, from a plot.
    for stage, events in zip(
        STAGES, stages("convulsive-seizure", read(data / "seizures/mouse_kainate.edf")), strict=True
    ):
        report(f"convulsive-seizure: events in the kainate mouse after {stage}", len(events), at_least=1, at_most=1)
    error = np.abs([events.onset - 305, events.end - 352.5]).max(initial=0)
    report("convulsive-seizure: larger error at its start and end", error, "s", at_most=5)


def score_waves(data: Path) -> None:
    counts = []
    for path in sorted((data / "dreams-kcomplexes").glob("*.mat")):
        epoch = loadmat(path)
        marks = sw.Events.between(*np.divide(true_runs(np.isfinite(epoch["x_ex3"].ravel())), 200))
        counts.append(
            dreams.count_matches(stages("k-complex", (epoch["x_in"].ravel(), 200))[-1], marks, Intervals(0, 30))
        )
    report("k-complex: F1 on 15 DREAMS marks", Counts.pooled(counts).f1, at_least=0.65)
    scorings = {
        "staging/human_83min.edf": sw.read_hypnogram(data / "staging/human_83min.txt", stage_length=30),
        "edf/psg_15min.edf": sw.read_hypnogram(data / "edf/psg_15min_scoring.edf"),
    }
    for file, hypnogram in scorings.items():
        deep, events = hypnogram.time_in(["N3"]), stages("slow-wave", read(data / file), hypnogram)[-1]
        density = 60 * deep.contains(events.onset).sum() / deep.total
        report(f"slow-wave: in the N3 of {Path(file).name}", density, "/min", at_least=5, at_most=40)


def score_artifacts(data: Path) -> None:
    for file in ("edf/psg_15min.edf", "staging/mouse_22min.edf", "seizures/mouse_kainate.edf"):
        session = sw.Session(data / file, reopen=False)
        session.detect_artifacts()
        found = session.artifacts
        most = max((found[found.channel == name].intervals.total for name in set(found.channel)), default=0)
        share = 100 * most / session.recording.duration
        report(f"Default artifacts: most of a channel of {Path(file).name}", share, "%", at_most=10)


def score_presets(data: Path) -> None:
    for score in (score_spindles, score_seizures, score_waves, score_artifacts):
        score(data)
