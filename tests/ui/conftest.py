import pytest
from synthetic import bursts, write_edf
from window_driver import Driver

import spindlework as sw

SPANS = [(10, 11), (20, 21), (22, 23), (40, 41.5), (70, 71), (100, 101)]


@pytest.fixture
def burst_spans():
    return SPANS


@pytest.fixture
def burst_file(tmp_path):
    """Two minutes with six bursts on C3, of which C4 shares the first, and a hypnogram: N2, N2, W, N3."""
    signals = {"C3": bursts(SPANS), "C4": bursts([(9.5, 10.5), (50, 51)], seed=1)}
    (tmp_path / "stages.txt").write_text("N2\nN2\nW\nN3\n", encoding="utf-8")
    return write_edf(tmp_path / "bursts.edf", signals, 256)


@pytest.fixture
def detecting(burst_file):
    """A window on those bursts, in Detect."""
    return Driver(sw.Session(burst_file, burst_file.with_name("stages.txt")))


@pytest.fixture
def editing(detecting):
    """The same in Edit, at the first of the six events."""
    detecting.key("enter")
    detecting.click("Skip")
    return detecting
