"""A task for worker processes, which must be able to import it."""

import os
from pathlib import Path


def double_or_die(task):
    if isinstance(task, Path):
        if task.exists():
            return "second try"
        task.touch()
    if not isinstance(task, int):
        os._exit(9)
    return 2 * task
