"""The workbench. Only `Workbench` is public."""

from spindlework.ui.widgets.native import display_problem as display_problem
from spindlework.ui.workbench import Workbench

__all__ = ["Workbench"]
