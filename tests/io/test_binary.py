"""A file that fails or changes while it is open gives an error, and is never left open."""

import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from io import FileIO

import numpy as np
import pytest
from damage import write_smr
from synthetic import write_edf

import spindlework as sw
from spindlework.core.errors import FileError
from spindlework.io import binary
from spindlework.io.binary import BinaryFile

NUMBERS = np.arange(300_000, dtype="<i4")


@pytest.fixture
def numbers(tmp_path):
    NUMBERS.tofile(tmp_path / "numbers")
    return BinaryFile(tmp_path / "numbers")


@pytest.fixture(params=["edf", "smr"])
def recording_file(request, tmp_path):
    if request.param == "smr":
        return write_smr(tmp_path / "a.smr")
    return write_edf(tmp_path / "a.edf", {"EEG": np.arange(2000) % 90.0}, 100)


def first_channel(path):
    return next(iter(sw.read_recording(path).channels.values()))


@pytest.mark.parametrize(("width", "stride"), [(1, 1), (1, 3), (5, 5), (5, 100), (5, 10_000), (70_000, 70_001)])
def test_items_are_picked_at_any_stride(numbers, width, stride):
    count = (len(NUMBERS) - 7 - width) // stride + 1
    expected = 7 + np.arange(count)[:, None] * stride + np.arange(width)
    np.testing.assert_array_equal(numbers.array(("<i4", (width,)), count, 28, 4 * stride), expected)


def test_bytes_are_sliced_and_unpacked(numbers):
    assert (len(numbers), numbers[4:9], numbers[1_199_999:2_000_000], numbers[9:4]) == (
        1_200_000,
        b"\1\0\0\0\2",
        b"\0",
        b"",
    )
    assert numbers.unpack("<i4xi", 40) == (10, 12)
    assert numbers.array("<i4", 0, 0, 8).tolist() == []


def test_threads_do_not_move_each_others_place(numbers):
    with ThreadPoolExecutor(4) as pool:
        columns = list(pool.map(lambda at: numbers.array("<i4", 30, 4 * at, 40_000), range(40)))
    np.testing.assert_array_equal(np.transpose(columns), NUMBERS.reshape(30, -1)[:, :40])


def test_a_file_may_be_moved_while_open_and_is_read_again_when_it_is_back(recording_file):
    channel = first_channel(recording_file)
    before, away = channel.read(), recording_file.rename(recording_file.with_name("away"))
    with pytest.raises(FileError, match="can no longer be read"):
        channel.read()
    shutil.copyfile(away, recording_file)
    np.testing.assert_array_equal(channel.read(), before)


@pytest.mark.parametrize("change", [lambda old: old[: len(old) // 2], lambda old: bytes(255 - byte for byte in old)])
def test_a_file_that_is_cut_or_swapped_is_refused(recording_file, change):
    channel = first_channel(recording_file)
    recording_file.write_bytes(change(recording_file.read_bytes()))
    os.utime(recording_file, (1e9, 1e9))
    with pytest.raises(FileError, match="cut short or replaced"):
        channel.read(0, 1)


def test_a_file_may_grow(numbers):
    with numbers.path.open("ab") as file:
        file.write(b"more")
    numbers.check()
    assert numbers[-4:] == NUMBERS[-1].tobytes()


def test_a_failure_in_the_middle_of_a_read_is_an_error(numbers, monkeypatch):
    with pytest.raises(FileError, match="cut short"), numbers.held():
        numbers.array("<i4", len(NUMBERS) + 1)

    class Dropped(FileIO):
        def readinto(self, _):
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(binary, "FileIO", Dropped)
    with pytest.raises(FileError, match=r"Input/output error\. Connect its drive"):
        numbers.array("<i4", 5, 0, 8)


@pytest.mark.parametrize("kept", [1 << 27, 2400, 900])
def test_columns_are_the_same_whatever_is_kept(tmp_path, monkeypatch, kept):
    monkeypatch.setattr(binary, "_BLOCK_BYTES", 200)
    monkeypatch.setattr(binary, "_KEPT_BYTES", kept)
    random = np.random.default_rng(0)
    table = random.integers(256, size=(100, 31), dtype=np.uint8)
    (path := tmp_path / "records").write_bytes(b"head" + table.tobytes())
    file, records = BinaryFile(path), binary.Records(4, 31, 100)
    for offset, width in random.permutation([(0, 4), (4, 4), (8, 1), (9, 4), (13, 14), (27, 4)] * 20).tolist():
        first, stop = sorted(random.integers(101, size=2).tolist())
        column = file.column(records, offset, width, first, stop)
        np.testing.assert_array_equal(column, table[first:stop, offset : offset + width])
    file.column(records, 0, 4, 0, 100)
    path.write_bytes(b"head")
    with pytest.raises(FileError, match="cut short"):
        file.column(records, 0, 4, 0, 100)


def test_a_failed_read_of_a_column_is_not_kept(tmp_path, monkeypatch):
    class Dropped(FileIO):
        def readinto(self, _):
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(binary, "_BLOCK_BYTES", 40)
    (path := tmp_path / "records").write_bytes(bytes(range(200)))
    file, records = BinaryFile(path), binary.Records(0, 10, 20)
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(binary, "FileIO", Dropped)
        reads = [pool.submit(file.column, records, 3, 1, 0, 20) for _ in range(40)]
        assert {type(read.exception()) for read in reads} == {FileError}
    assert file.column(records, 3, 1, 0, 20).ravel().tolist() == list(range(3, 200, 10))


def test_a_short_read_of_a_kept_column_opens_no_file_but_notices_a_swap(tmp_path, monkeypatch):
    monkeypatch.setattr(binary, "_BLOCK_BYTES", 40)
    (path := tmp_path / "records").write_bytes(bytes(range(200)))
    file, records = BinaryFile(path), binary.Records(0, 10, 20)
    file.column(records, 3, 1, 0, 20)
    with monkeypatch.context() as patch:
        patch.setattr(binary, "FileIO", None)
        assert file.column(records, 3, 1, 7, 9).ravel().tolist() == [73, 83]
    path.write_bytes(bytes(201))
    with pytest.raises(FileError, match="replaced"):
        file.column(records, 3, 1, 7, 9)
