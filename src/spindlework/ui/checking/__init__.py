"""Checking a detection: calibration, review in order of doubt, the gallery and agreement."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spindlework.ui.checking import calibrating, comparing, evidence, gallery
from spindlework.ui.checking.judging import Judging

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench


def install(bench: Bench) -> None:
    judging = Judging(bench)
    judging.install()
    gallery.install(judging)
    evidence.install(judging)
    calibrating.install(bench)
    comparing.install(bench)
