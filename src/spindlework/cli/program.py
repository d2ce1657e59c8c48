"""Choosing the command, and turning failures into one line and an exit code."""

import atexit
import errno
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from spindlework.cli.console import complain, talking
from spindlework.cli.options import Parser, WrongCall
from spindlework.core.errors import SpindleworkError
from spindlework.core.version import __version__

_COMMANDS = ("demo", "review", "run", "stage", "info", "methods", "compare", "calibrate", "batch", "shortcut")
_EXAMPLES = """examples:
  spindlework demo
  spindlework review night.edf --hypnogram night.txt
  spindlework run night.edf --hypnogram night.txt --channel C3 --stages N2,N3 --out night.xlsx
  spindlework run --help
"""


def build_parser() -> Parser:
    parser = Parser(
        prog="spindlework",
        description="Find and review sleep spindles, seizures, slow waves and artifacts in EEG.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"spindlework {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in _COMMANDS:
        importlib.import_module(f"spindlework.cli.{name}").add_to(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """0 for success, 1 for a failure and 2 for a wrong call."""
    atexit.register(gc.freeze)  # or Python takes every module apart on its way out
    parser = build_parser()
    try:
        with talking():
            arguments, surplus = parser.parse_known_args(argv)
            if surplus:
                getattr(arguments, "parser", parser).error(f"unrecognized arguments: {' '.join(surplus)}")
            if "command" not in arguments:
                parser.print_help()
                return 2
            code = int(arguments.command(arguments) or 0)
            if sys.stdout:  # pythonw has none
                sys.stdout.flush()
            return code
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except SpindleworkError as error:
        complain(str(error))
        return 2 if isinstance(error, WrongCall) else 1
    except MemoryError:
        complain("There is not enough memory. Close other programs, or work on fewer channels at a time.")
        return 1
    except KeyboardInterrupt:
        complain("Interrupted. No file is left half written.")
        return 130
    except OSError as error:
        return _failed(error)


def _failed(error: OSError) -> int:
    """Files have their own messages, so this is nearly always the output: a full disk, or `| head`."""
    try:
        print(end="", flush=True)
    except OSError:  # Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if error.errno == errno.EPIPE or (os.name == "nt" and error.errno == errno.EINVAL and not error.filename):
        return 0
    complain(f"{error.filename or 'The output'} can't be used: {error.strerror or error}.")
    return 1
