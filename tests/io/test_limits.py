"""Input past a limit is refused. scripts/fuzz_text.py times the same files under a cap on memory."""

import pytest
from texts import PAST_A_LIMIT

from spindlework.core.errors import FileError
from spindlework.io.hypnograms import read_hypnogram


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_the_refusal_names_the_limit(tmp_path, limit):
    PAST_A_LIMIT[limit](tmp_path / "a.txt")
    with pytest.raises(FileError, match=limit):
        read_hypnogram(tmp_path / "a.txt")


def test_a_deeply_nested_sidecar_is_refused(tmp_path):
    (tmp_path / "a.tsv").write_bytes(b"onset\tduration\tstage\n0\t4\t1\n")
    (tmp_path / "a.json").write_bytes(b"[" * 500_000)
    with pytest.raises(FileError, match="nested too deeply"):
        read_hypnogram(tmp_path / "a.tsv")
