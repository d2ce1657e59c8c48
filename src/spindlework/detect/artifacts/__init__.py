"""Artifact detectors and sets of them, after SleepTrip."""

from spindlework.detect.artifacts.detector import ArtifactDetector
from spindlework.detect.artifacts.finding import find_artifacts, summary_table
from spindlework.detect.artifacts.sets import DEFAULT_LABELS, artifact_detector, detector_set, left_out, plan

__all__ = [
    "DEFAULT_LABELS",
    "ArtifactDetector",
    "artifact_detector",
    "detector_set",
    "find_artifacts",
    "left_out",
    "plan",
    "summary_table",
]
