"""The DREAMS spindle excerpts (Devuyst et al., EMBC 2011), read in place, and the one way to score on them.

Detect over the whole excerpt, gated to N2 and N3. Keep the events, and scorer 1's marks, whose midpoint is in N2 or N3
and before 1000 s, where that scorer stopped. Match at an intersection over union of 0.2, and pool the counts.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from spindlework.analysis.agreement import Counts, count_matches
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.intervals import Intervals
from spindlework.core.waveform import Waveform
from spindlework.detect import running
from spindlework.detect.base import Subject

RATES = {1: 100.0, 2: 200.0, 3: 50.0, 5: 200.0}
STAGES = {5: "W", 4: "REM", 3: "N1", 2: "N2", 1: "N3", 0: "N3"}
SCORED_UNTIL = 1000.0


def waveform(samples, rate, unit="µV"):
    return Waveform("EEG", unit, Grid(rate, 0.0, len(samples)), lambda first, stop: samples[first:stop])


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
