"""Many recordings: manifests, executors and combined tables."""

from spindlework.study.running import batch

__all__ = ["batch"]
