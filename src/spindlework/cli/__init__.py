"""The command line. A command's module imports what it needs only when it runs, to keep start-up quick."""

from spindlework.cli.program import main

__all__ = ["main"]
