"""Detection methods by name. A method's module is imported only when it is asked for, to keep start-up quick."""

import importlib
from typing import Any

from spindlework.core.errors import UnknownNameError, listing
from spindlework.detect.base import Detector

DEFAULT_METHOD = "power-in-band"

_BUILT_IN = {
    "power-in-band": "power_in_band.PowerInBand",
}


def method_names() -> list[str]:
    return list(_BUILT_IN)


def method(name: str) -> type[Detector]:
    place = _BUILT_IN.get(str(name).strip().lower())
    if place is None:
        raise UnknownNameError(f"There is no method {name!r}. Choose from {listing(method_names())}.")
    module, _, class_name = place.rpartition(".")
    found: type[Detector] = getattr(importlib.import_module(f"spindlework.detect.{module}"), class_name)
    return found


def detector(name: str, /, **settings: Any) -> Detector:
    """A method by name, with its published defaults for the settings that you leave out."""
    return method(name)(**settings)
