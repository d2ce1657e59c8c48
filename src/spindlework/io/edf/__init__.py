"""EDF, EDF+ and BDF."""

from spindlework.io.edf.reader import is_edf, read_edf

__all__ = ["is_edf", "read_edf"]
