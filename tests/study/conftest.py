import pytest
from synthetic import bursts, write_edf

from spindlework.study import executors


@pytest.fixture
def night(tmp_path):
    """Writes two minutes with `count` bursts of 1 s, at 5 s, 15 s, 25 s and so on."""

    def write(name, count=3, channels=("C3",), **details):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        spans = [(5 + 10 * index, 6 + 10 * index) for index in range(count)]
        signals = {channel: bursts(spans[index:], rate=100) for index, channel in enumerate(channels)}
        return write_edf(path, signals, 100, **details)

    return write


@pytest.fixture
def done_here(monkeypatch):
    """Runs jobs in the test's own process, which is quicker, and lists their names."""
    names = []

    def here(function, jobs, _):
        for job in jobs:
            names.append(job.name)
            yield job, function(job)

    monkeypatch.setattr(executors, "in_processes", here)
    return names
