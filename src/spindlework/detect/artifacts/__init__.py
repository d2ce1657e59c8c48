"""Artifact detectors and sets of them, after SleepTrip."""

from spindlework.detect.artifacts.detector import ArtifactDetector
from spindlework.detect.artifacts.sets import DEFAULT_LABELS, artifact_detector, detector_set, plan
from spindlework.detect.artifacts.summary import summary_table

__all__ = ["DEFAULT_LABELS", "ArtifactDetector", "artifact_detector", "detector_set", "plan", "summary_table"]
