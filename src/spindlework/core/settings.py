"""Settings records: the only home of defaults, limits, units and help text.

The window's fields, `--set`, recipes, scripts and the reference tables are all generated from them.
"""

from __future__ import annotations

import dataclasses
import math
import re
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any, Literal, Self, TypeVar

import numpy as np

from spindlework.core.arrays import snap
from spindlework.core.errors import SettingError, UnknownNameError, listing

Value = TypeVar("Value")
Kind = Literal["number", "integer", "flag", "range", "choice", "names", "text"]

_KINDS: dict[object, Kind] = {
    float: "number",
    int: "integer",
    bool: "flag",
    str: "text",
    tuple[float, float]: "range",
    tuple[str, ...]: "names",
}
_FLAGS = {"yes": True, "true": True, "on": True, "1": True, "no": False, "false": False, "off": False, "0": False}
_RANGE = re.compile(r"\s*(?:;|–|\bto\b|\.\.|(?<=[\d\s])-|,\s|\s)\s*")


@dataclass(frozen=True)
class Setting:
    """Everything known about one field of a settings record."""

    default: Any
    label: str
    unit: str = ""
    help: str = ""
    least: float | None = None
    above: float | None = None
    most: float | None = None
    step: float = 0.1
    unset: str = "off"
    """The word for None."""
    slow: bool = False
    """Whether a change needs the signal to be measured again."""
    name: str = ""
    kind: Kind = "number"
    optional: bool = False
    choices: tuple[str, ...] = ()

    def check(self, value: Any) -> Any:
        """The value in its proper type. Text is read as a user would type it."""
        if value is None or (self.optional and isinstance(value, str) and self._means_unset(value)):
            if self.optional:
                return None
            raise self._refusal(value, "a value")
        if self.kind == "flag":
            return self._flag(value)
        if self.kind == "range":
            return self._range(value)
        if self.kind == "names":
            return self._names(value)
        if self.kind == "choice":
            if str(value).strip().lower() not in self.choices:
                raise self._refusal(value, f"one of {listing(self.choices)}")
            return str(value).strip().lower()
        return str(value) if self.kind == "text" else self._number(value)

    def show(self, value: Any) -> str:
        """The value as a user would type it, without its unit."""
        if value is None:
            return self.unset
        if self.kind == "flag":
            return "yes" if value else "no"
        if self.kind == "range":
            return f"{value[0]:.10g}-{value[1]:.10g}"
        if self.kind == "names":
            return ", ".join(value)
        return f"{value:.10g}" if self.kind == "number" else str(value)

    def _means_unset(self, text: str) -> bool:
        return text.strip().lower() in ("", "off", "none", self.unset)

    def _flag(self, value: Any) -> bool:
        if str(value).strip().lower() not in _FLAGS:
            raise self._refusal(value, "yes or no")
        return _FLAGS[str(value).strip().lower()]

    def _names(self, value: Any) -> tuple[str, ...]:
        parts = value if isinstance(value, Iterable) and not isinstance(value, str) else re.split(r"[,;]", str(value))
        names = tuple(dict.fromkeys(str(part).strip() for part in parts if str(part).strip()))
        if not names:
            raise self._refusal(value, "at least one name")
        return names

    def _range(self, value: Any) -> tuple[float, float]:
        parts = value
        if isinstance(value, str):
            parts = [part for part in _RANGE.split(value.strip(" ()[]")) if part]
            parts = parts[0].split(",") if len(parts) == 1 else parts
        if not isinstance(parts, list | tuple | np.ndarray) or len(parts) != 2:
            raise self._refusal(value, f"two numbers, such as {'600-900' if self.unit == 's' else '12-15'}")
        low, high = (self._number(part) for part in parts)
        if low >= high:
            raise self._refusal(f"{low:g}-{high:g}", "a lower number and then a higher one")
        return low, high

    def _number(self, value: Any) -> float:
        number = _typed_number(value) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, Real) or not _is_moderate(number):
            as_time = " (or h:mm:ss)" if self.unit == "s" else ""
            raise self._refusal(value, f"a number, with a point for decimals{as_time}")
        amount, unit = float(number), f" {self.unit}" if self.unit else ""
        if self.kind == "integer" and not amount.is_integer():
            raise self._refusal(f"{amount:g}", "a whole number")
        if self.above is not None and amount <= self.above:
            raise self._refusal(f"{amount:g}", f"above {self.above:g}{unit}")
        if self.least is not None and amount < self.least:
            raise self._refusal(f"{amount:g}", f"at least {self.least:g}{unit}")
        if self.most is not None and amount > self.most:
            raise self._refusal(f"{amount:g}", f"at most {self.most:g}{unit}")
        return int(amount) if self.kind == "integer" else amount

    def _refusal(self, value: Any, wanted: str) -> SettingError:
        return SettingError(f"{self.name} must be {wanted}, not {str(value)[:60] or 'empty'}.")


def _is_moderate(number: Any) -> bool:
    """False for NaN and infinity, and for an integer too large to become a float."""
    return bool(-1e300 < (float(number) if isinstance(number, np.floating) else number) < 1e300)


def _typed_number(text: str) -> float:
    """A number with a decimal point or comma, or h:mm:ss. NaN if it is none, or as unclear as 1,500."""
    text = text.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        return math.nan
    try:
        parts = [float(part) for part in text.replace(",", ".").split(":")]
    except ValueError:
        return math.nan
    if len(parts) == 3 and min(parts) >= 0 and max(parts[1:]) < 60:
        return parts[0] * 3600 + parts[1] * 60 + parts[2]
    return parts[0] if len(parts) == 1 else math.nan


def setting(default: Value, label: str, unit: str = "", help: str = "", **details: Any) -> Value:
    """Declare a field of a settings record. `details` are further attributes of `Setting`."""
    return dataclasses.field(default=default, metadata={"setting": Setting(default, label, unit, help, **details)})


@cache
def _describe(record: type[Settings]) -> dict[str, Setting]:
    hints, described = typing.get_type_hints(record), {}
    for field in dataclasses.fields(record):
        if "setting" not in field.metadata:
            continue
        hint = hints[field.name]
        optional = typing.get_origin(hint) in (types.UnionType, typing.Union)
        hint = typing.get_args(hint)[0] if optional else hint
        choices = typing.get_args(hint) if typing.get_origin(hint) is Literal else ()
        kind = "choice" if choices else _KINDS[hint]
        declared = field.metadata["setting"]
        described[field.name] = dataclasses.replace(
            declared,
            name=field.name,
            kind=kind,
            optional=optional,
            choices=choices,
            step=max(1, declared.step) if kind == "integer" else declared.step,
        )
    return described


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of frozen records whose values are checked when they are made."""

    def __new__(cls, *_: Any, **given: Any) -> Self:
        known = [field.name for field in dataclasses.fields(cls)]
        for name in given:
            if name not in known:
                raise UnknownNameError(f"There is no setting {name!r}. Choose from {listing(cls.describe())}.")
        record = super().__new__(cls)
        object.__setattr__(record, "_given", frozenset(given))
        return record

    def __post_init__(self) -> None:
        for name, described in self.describe().items():
            object.__setattr__(self, name, described.check(getattr(self, name)))
        self.check_together()

    def check_together(self) -> None:
        """Refuse values that are allowed singly but not in combination."""

    @classmethod
    def describe(cls) -> dict[str, Setting]:
        return _describe(cls)  # type: ignore[arg-type]

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.describe()}

    def changed(self, **values: Any) -> Self:
        record = dataclasses.replace(self, **values)
        object.__setattr__(record, "_given", self.__dict__["_given"] | values.keys())
        return record

    def with_defaults(self, defaults: Mapping[str, Any]) -> Self:
        """A copy in which the settings that the user didn't name take other defaults."""
        given = self.__dict__["_given"]
        return dataclasses.replace(self, **{name: value for name, value in defaults.items() if name not in given})

    def changes(self) -> dict[str, Any]:
        """The settings that differ from the record's own defaults."""
        return {name: value for name, value in self.values().items() if value != self.describe()[name].default}

    def records(self, names: Iterable[str] | None = None) -> list[tuple[str, float | str, str]]:
        """Label, value and unit of each setting, for a table. Numbers stay numbers."""
        chosen = [(self.describe()[name], getattr(self, name)) for name in names or self.describe()]
        return [
            (one.label, value if type(value) in (int, float) else one.show(value), "" if value is None else one.unit)
            for one, value in chosen
        ]


def require_order(record: Settings, lower: str, upper: str) -> None:
    """Refuse a lower limit that passes its upper limit."""
    low, high = getattr(record, lower), getattr(record, upper)
    if low is not None and high is not None and low > high:
        raise SettingError(f"{upper} ({high:g}) is below {lower} ({low:g}), so nothing could pass. Raise {upper}.")


def seconds(value: Any, name: str) -> float:
    """A time that a user gave, checked and rounded to the microsecond."""
    return float(snap(Setting(0.0, name, "s", least=0, most=1e9, name=name).check(value)))
