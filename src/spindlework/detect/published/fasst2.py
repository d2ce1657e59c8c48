"""FASST with a moving RMS in place of the rectified signal."""

from dataclasses import dataclass

from spindlework.detect.published import fields
from spindlework.detect.published.fasst import Fasst


@dataclass(frozen=True, kw_only=True)
class Fasst2(Fasst):
    """Marks where the smoothed RMS of the band-passed signal is above a percentile of that signal."""

    name = "fasst2"
    title = "FASST2"

    window: float = fields.window(0.1, "RMS window", "The length of the moving RMS.")

    def rms_window(self) -> float:
        return self.window
