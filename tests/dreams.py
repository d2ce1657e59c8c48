"""The DREAMS spindle excerpts (Devuyst et al., EMBC 2011), read in place, and the one way to score on them.

Detect over the whole excerpt, gated to N2 and N3. Keep the events, and scorer 1's marks, whose midpoint is in N2 or N3
and before 1000 s, where that scorer stopped. Match at an intersection over union of 0.2, and pool the counts.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from spindlework.analysis.agreement import MIN_IOU, Counts, inside, match
from spindlework.analysis.calibration import Sample, calibrate
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.intervals import Intervals
from spindlework.core.waveform import Waveform
from spindlework.detect import running
from spindlework.detect.base import Subject
from spindlework.detect.doubt import doubt_order, doubts, second_opinion

RATES = {1: 100.0, 2: 200.0, 3: 50.0, 5: 200.0}
STAGES = {5: "W", 4: "REM", 3: "N1", 2: "N2", 1: "N3", 0: "N3"}
SCORED_UNTIL = 1000.0
ORDERS = {
    "doubt": "in order of doubt",
    "margin": "by the method's own margin",
    "time": "in time order",
    "events": "in time order, no near misses",
}


def waveform(samples, rate, unit="µV"):
    return Waveform("EEG", unit, Grid(rate, 0.0, len(samples)), lambda first, stop: samples[first:stop])


def count_matches(found, reference, within, min_iou=MIN_IOU):
    found, reference = inside(found, within), inside(reference, within)
    return Counts(len(match(found, reference, min_iou)), len(found), len(reference))


class Excerpt(NamedTuple):
    number: int
    signal: Waveform
    hypnogram: Hypnogram
    marks: Events
    second_marks: Events

    @property
    def gate(self):
        return self.hypnogram.time_in(["N2", "N3"]) & self.signal.coverage

    @property
    def scored(self):
        return self.gate & Intervals(0, SCORED_UNTIL)

    def measure(self, detector):
        analysed = self.gate.lasting(detector.min_fragment)
        return running.measure(detector, Subject(self.signal, analysed, self.hypnogram))

    def detect(self, detector):
        return running.decide(detector, self.measure(detector))

    def count(self, events):
        return count_matches(events, self.marks, self.scored)


@cache
def excerpts(data):
    """All four, from the folder that the `data` fixture gives."""

    def read(name):
        return np.loadtxt(data / "dreams-spindles" / f"{name}.txt", skiprows=1, encoding="latin-1")

    return [
        Excerpt(
            number,
            waveform(read(f"excerpt{number}"), rate),
            Hypnogram.from_epochs([STAGES.get(code, "?") for code in read(f"Hypnogram_excerpt{number}")], 5),
            *(Events(*read(f"Visual_scoring{scorer}_excerpt{number}").T) for scorer in (1, 2)),
        )
        for number, rate in RATES.items()
    ]


def score(detector, data):
    """The pooled counts, with .precision, .recall and .f1."""
    return Counts.pooled(excerpt.count(excerpt.detect(detector)) for excerpt in excerpts(data))


class Halves(NamedTuple):
    """Pooled F1 on unseen halves: with no fit, with one fit for each excerpt, and with one for all four."""

    before: float
    singly: float
    pooled: float


def calibrated_on_halves(detector, excerpts):
    """Fit on one half of scorer 1's range and test on the other, both ways round."""
    halves = Intervals(0, SCORED_UNTIL / 2), Intervals(SCORED_UNTIL / 2, SCORED_UNTIL)
    measurements, rows = [excerpt.measure(detector) for excerpt in excerpts], []
    for seen, unseen in (halves, halves[::-1]):
        samples = [Sample(measured, one.marks, seen) for one, measured in zip(excerpts, measurements, strict=True)]
        for_all = calibrate(samples, detector).detector
        for excerpt, sample in zip(excerpts, samples, strict=True):
            fits = detector, calibrate([sample], detector).detector, for_all
            rows.append(
                [count_matches(fit.decide(sample.measurement), excerpt.marks, excerpt.gate & unseen) for fit in fits]
            )
    return Halves(*(Counts.pooled(column).f1 for column in zip(*rows, strict=True)))


def simulated_review(detector, excerpts):
    """For each of ORDERS, the pooled F1 after 0, 1, 2... decisions that follow scorer 1.

    A decision rejects a false event, accepts a true near miss or changes nothing. The excerpts advance together.
    """
    start, decisions = [], {order: [] for order in ORDERS}
    for excerpt in excerpts:
        measurement, marks = excerpt.measure(detector), inside(excerpt.marks, excerpt.scored)
        judge = second_opinion(detector, excerpt.signal)
        listed = doubts(detector, measurement, detector.decide(measurement), (judge, excerpt.measure(judge)))
        listed = [one for one in listed if excerpt.scored.contains((one.onset + one.end) / 2)]
        in_time = sorted(listed)
        events, near = ([one for one in in_time if one.near_miss == kind] for kind in (False, True))
        pairs = match(_as_events(events), marks)
        start.append(Counts(len(pairs), len(events), len(marks)))
        changes = {events[index]: (0, -1, 0) for index in np.delete(np.arange(len(events)), pairs[:, 0])}
        missed = marks[np.delete(np.arange(len(marks)), pairs[:, 1])]
        changes |= {near[index]: (1, 1, 0) for index in match(_as_events(near), missed)[:, 0]}
        both = events + near
        by_margin = [both[index] for index in doubt_order(*([one.margin for one in part] for part in (events, near)))]
        for order, queue in zip(ORDERS, (listed, by_margin, in_time, events), strict=True):
            decisions[order] += [
                ((rank + 0.5) / len(queue), changes.get(one, (0, 0, 0))) for rank, one in enumerate(queue)
            ]
    curves = {}
    for order, made in decisions.items():
        made.sort(key=lambda decision: decision[0])
        counts = np.cumsum([Counts.pooled(start), *(change for _, change in made)], axis=0)
        curves[order] = 2 * counts[:, 0] / (counts[:, 1] + counts[:, 2])
    return curves


def decisions_to_match(curves, order, share):
    """The decisions in a share of another order's list, and how many in order of doubt reach the same F1."""
    decisions = round(share * (len(curves[order]) - 1))
    return decisions, int(np.argmax(curves["doubt"] >= curves[order][decisions] - 1e-12))


def _as_events(listed):
    return Events.between([one.onset for one in listed], [one.end for one in listed])
