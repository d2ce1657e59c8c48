"""Artifact detectors and sets of them, after SleepTrip."""

from spindlework.detect.artifacts.detector import ArtifactDetector
from spindlework.detect.artifacts.sets import DEFAULT_LABELS, artifact_detector, as_given, detector_set, plan

__all__ = ["DEFAULT_LABELS", "ArtifactDetector", "artifact_detector", "as_given", "detector_set", "plan"]
