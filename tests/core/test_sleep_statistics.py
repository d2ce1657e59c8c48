import numpy as np
import pytest

from spindlework.core.hypnogram import Hypnogram


def statistics(labels, length=30, **options):
    return Hypnogram.from_epochs(labels.split(), length, **options).statistics()


def test_an_artifact_inside_the_sleep_period_is_neither_sleep_nor_wake():
    assert statistics("W W N2 N2 W Art REM W") == pytest.approx(
        {"TIB": 4, "TDT": 3.5, "SPT": 2.5, "WASO": 0.5, "TST": 1.5, "SE": 42.86, "SE (AASM)": 37.5,
         "W": 2, "N1": 0, "N2": 1, "N3": 0, "REM": 0.5, "Art": 0.5,
         "N1 latency": None, "N2 latency": 1, "N3 latency": None, "REM latency": 3, "REM latency (AASM)": 2},
        abs=0.005,
    )  # fmt: skip


def test_latencies_count_from_the_recordings_start_when_scoring_begins_later():
    values = statistics("W NREM NREM REM", 4, offset=60)
    assert [values[name] * 60 for name in ("TIB", "TST", "NREM latency")] == pytest.approx([16, 12, 64])


@pytest.mark.parametrize("labels", ["", "W W"])
def test_a_night_without_sleep(labels):
    assert [statistics(labels)[name] for name in ("TST", "SPT", "WASO", "SE", "REM latency")] == [0, *[None] * 4]


def test_a_real_night_gives_what_yasa_gives(data):
    """TIB, SPT, WASO, TST, SE, Lat_REM and N2 of `sleep_statistics()` in YASA 0.8.1."""
    codes = np.loadtxt(data / "hypnograms/yasa_data_full_6hrs_100Hz_hypno_30s.txt", dtype=int)
    values = Hypnogram.from_epochs(np.array(["W", "N1", "N2", "N3", "REM"])[codes].tolist(), 30).statistics()
    names = ("TIB", "SPT", "WASO", "TST", "SE (AASM)", "REM latency", "N2")
    assert [values[name] for name in names] == pytest.approx([360, 354.5, 16, 338.5, 94.0278, 69, 159], abs=1e-4)
