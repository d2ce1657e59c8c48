"""Detectors as a name and plain values, which is how sessions, recipes and scripts hold them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

from spindlework.core.errors import SettingError
from spindlework.core.waveform import Waveform
from spindlework.detect import registry
from spindlework.detect.base import ARTIFACT_METHOD, Detector, Measurement, Subject


@dataclass(frozen=True, kw_only=True)
class Unavailable(Detector):
    """Stands in for a saved method that this installation lacks, so that its review still opens and saves whole."""

    name = "unavailable"
    title = "Not installed"
    source = ""

    method: str = ""
    stored: tuple[tuple[str, Any], ...] = field(default=(), compare=False)
    cause: str = ""

    @property
    def why(self) -> str:
        return f"The method {self.method} can't run here; register or install it. ({self.cause})"

    def check_signal(self, signal: Waveform) -> NoReturn:
        raise SettingError(self.why)

    def measure(self, subject: Subject) -> NoReturn:
        raise SettingError(self.why)

    def decide(self, measurement: Measurement) -> NoReturn:
        raise SettingError(self.why)


def method_values(detector: Detector) -> tuple[str, dict[str, Any]]:
    if isinstance(detector, Unavailable):
        return detector.method, dict(detector.stored)
    return detector.name, detector.values()


def method_of(name: str, settings: Mapping[str, Any]) -> Detector:
    return method_class(name)(**settings)


def method_class(name: str) -> type[Detector]:
    if name.strip().lower() == ARTIFACT_METHOD:
        from spindlework.detect.artifacts import ArtifactDetector

        return ArtifactDetector
    return registry.method(name)
