import pickle
from dataclasses import FrozenInstanceError, dataclass
from typing import Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spindlework.core.errors import SettingError, UnknownNameError
from spindlework.core.settings import Settings, require_order, seconds, setting


@dataclass(frozen=True, kw_only=True)
class Example(Settings):
    band: tuple[float, float] = setting((12.0, 15.0), "Band", "Hz", above=0)
    shortest: float = setting(0.3, "Shortest", "s", least=0)
    longest: float | None = setting(None, "Longest", "s", most=60)
    spikes: int = setting(3, "Spikes")
    merge: bool = setting(False, "Merge")
    side: Literal["up", "down"] = setting("up", "Side")
    stages: tuple[str, ...] | None = setting(None, "Stages", unset="all")

    def check_together(self):
        require_order(self, "shortest", "longest")


@pytest.mark.parametrize(
    "typed", ["11.5-16", "11,5 - 16", "11.5,16", "(11.5, 16)", "11.5 to 16", "11.5–16", [11.5, 16], np.r_[11.5, 16]]
)
def test_a_band_is_read_as_people_type_it(typed):
    assert Example(band=typed).band == (11.5, 16)


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [("shortest", "0,5", 0.5), ("shortest", "1:02:03.5", 3723.5), ("shortest", np.float32(2), 2.0),
     ("longest", " OFF", None), ("spikes", "4.0", 4), ("merge", "Yes", True), ("side", "Down", "down"),
     ("stages", "N2; N3,N2", ("N2", "N3")), ("stages", "all", None)],
)  # fmt: skip
def test_typed_values_take_their_proper_type(name, typed, value):
    found = getattr(Example(**{name: typed}), name)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("name", "value"),
    [*(("shortest", value) for value in ("1,500", "nan", "1:30", True, -1, 10**400, None)), ("longest", 61),
     ("spikes", 2.5), ("merge", "maybe"), ("side", "left"), ("band", "15-12"), ("band", "0-4"), ("band", 12),
     ("stages", [])],
)  # fmt: skip
def test_an_unclear_or_impossible_value_is_refused(name, value):
    with pytest.raises(SettingError, match=f"{name} must be"):
        Example(**{name: value})


def test_unknown_names_and_crossed_limits_are_refused():
    with pytest.raises(UnknownNameError, match="Choose from band, shortest"):
        Example(shortets=1)
    with pytest.raises(SettingError, match=r"longest \(0\.2\) is below shortest \(0\.3\)"):
        Example().changed(longest=0.2)
    with pytest.raises(FrozenInstanceError):
        Example().spikes = 1


@given(st.integers(1, 10**6), st.integers(1, 10**6), st.integers(0, 9), st.booleans())
def test_what_is_shown_reads_back_as_the_same_record(low, width, decimals, merge):
    band = low / 10**decimals, (low + width) / 10**decimals
    record = Example(band=band, shortest=band[0], merge=merge, stages=["N2", "Quiet wake"])
    assert Example(**{name: one.show(getattr(record, name)) for name, one in Example.describe().items()}) == record


def test_other_defaults_leave_what_the_user_named_even_in_another_process():
    record = pickle.loads(pickle.dumps(Example(spikes=3).changed(merge=True)))
    assert record.with_defaults({"spikes": 9, "shortest": 1.5}) == Example(merge=True, shortest=1.5)


def test_table_rows_keep_numbers_as_numbers():
    assert Example().records(["band", "shortest", "longest"]) == [
        ("Band", "12-15", "Hz"), ("Shortest", 0.3, "s"), ("Longest", "off", "")
    ]  # fmt: skip
    assert seconds(0.1 + 0.2, "at") == 0.3
