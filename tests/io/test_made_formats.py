"""GDF, CNT, EGI, Intan and TDT files, built here byte by byte around planted values."""

import struct
import time
from datetime import UTC, datetime

import numpy as np
import pytest

from spindlework.io.events import read_events
from spindlework.io.recordings import read_recording

START = datetime(2024, 3, 14, 23, 58, 30)
COUNTS = (np.arange(1200).reshape(2, 600) * 37 % 201 - 100).astype("<i2")


@pytest.fixture
def mne():
    return pytest.importorskip("mne")


@pytest.fixture
def in_new_york(monkeypatch):
    if hasattr(time, "tzset"):
        monkeypatch.setenv("TZ", "EST5")
        time.tzset()
    yield
    monkeypatch.undo()
    if hasattr(time, "tzset"):
        time.tzset()


def filled(size, fields):
    block = bytearray(size)
    for at, value in fields.items():
        block[at : at + len(value)] = value
    return bytes(block)


def write_gdf(path, version, units, per_record=(200, 200)):
    """Three records of 1 s, in which a count is half a unit, and an event at 1.5 s."""
    head = {0: b"GDF %.2f" % version, 236: struct.pack("<qIII", 3, 1, 1, 2)}
    fields = {0: b"C3".ljust(16) + b"C4".ljust(16), 208: struct.pack("<4d", -50, -50, 50, 50)}
    fields[432] = struct.pack("<4i", *per_record, 3, 3)
    if version < 2:
        head |= {168: b"2024031423583000", 184: struct.pack("<q", 768)}
        fields |= {192: b"".join(unit.ljust(8) for unit in units), 240: struct.pack("<4q", -100, -100, 100, 100)}
        events = struct.pack("<BHBIIH", 1, 200, 0, 1, 301, 7)
    else:
        head[184] = struct.pack("<H", 3)
        fields |= {204: struct.pack("<2H", *units), 240: struct.pack("<4d", -100, -100, 100, 100)}
        events = struct.pack("<BHBfIH", 1, 1, 0, 200, 301, 7)
    records = [
        row[at * size :][:size].tobytes() for at in range(3) for row, size in zip(COUNTS, per_record, strict=True)
    ]
    path.write_bytes(filled(256, head) + filled(512, fields) + b"".join(records) + events)
    return path


@pytest.mark.parametrize(
    ("version", "units", "unit", "factor"),
    [
        (1.25, (b"uV", b"mV"), "µV", 1000),
        (1.25, (b"uV", b"\xb5V"), "µV", 1),
        (1.25, (b"uV", b"%"), "%", 1),
        (2.2, (4275, 4274), "µV", 1000),
        (2.2, (4275, 4276), "µV", 0.001),
        (2.2, (4275, 512), "", 1),
    ],
)
def test_gdf_channels_keep_their_own_units(tmp_path, mne, version, units, unit, factor):
    recording = read_recording(write_gdf(tmp_path / "a.gdf", version, units))
    first, second = recording.channels.values()
    assert (first.rate, first.unit, second.unit) == (200, "µV", unit)
    np.testing.assert_allclose([first.read(), second.read() / factor], COUNTS / 2, atol=1e-6)
    assert (recording.annotations.onset.tolist(), recording.annotations.label.tolist()) == ([1.5], ["7"])
    assert recording.start == (START if version < 2 else None)


def test_a_slower_gdf_channel_is_the_same_in_pieces(tmp_path, mne):
    slow = read_recording(write_gdf(tmp_path / "a.gdf", 2.2, (4275, 4275), (200, 100))).channels["C4"]
    np.testing.assert_allclose(slow.samples(250, 290)[::2], COUNTS[1, 125:145] / 2, atol=1e-3)


def test_cnt(tmp_path, mne, in_new_york):
    head = {0: b"Version 3.0", 225: b"03/14/24", 235: b"23:58:30", 370: b"\2", 376: struct.pack("<H", 200)}
    head |= {864: struct.pack("<i", 600), 886: struct.pack("<i", 1050 + COUNTS.nbytes)}
    channels = [
        filled(75, {0: name, 19: struct.pack("<2f", x, 1), 59: struct.pack("<f", 102.4), 71: struct.pack("<f", 1)})
        for name, x in ((b"C3", 1), (b"C4", 2))
    ]
    events = struct.pack("<Bii", 1, 8, 0) + struct.pack("<HBBi", 7, 0, 0, 1050 + 4 * 301)
    (tmp_path / "a.cnt").write_bytes(filled(900, head) + b"".join(channels) + COUNTS.T.tobytes() + events)
    recording = read_recording(tmp_path / "a.cnt")
    np.testing.assert_allclose([one.read() for one in recording.channels.values()], COUNTS / 2, atol=1e-4)
    assert (recording.start, recording.duration, recording.annotations.onset.tolist()) == (START, 3, [1.5])


def test_egi_starts_at_the_time_in_the_file(tmp_path, mne, in_new_york):
    head = struct.pack(">i6hi5hih", 4, 2024, 3, 14, 23, 58, 30, 0, 200, 2, 1, 0, 0, 600, 0)
    (tmp_path / "a.raw").write_bytes(head + COUNTS.T.astype(">f4").tobytes())
    recording = read_recording(tmp_path / "a.raw")
    np.testing.assert_allclose(recording.channels["E2"].read(), COUNTS[1], atol=1e-4)
    assert recording.start == START


def test_a_raw_with_a_time_zone_starts_on_the_lab_s_clock(mne):
    raw = mne.io.RawArray(COUNTS * 1e-6, mne.create_info(2, 200, "eeg"), verbose="error")
    raw.set_meas_date(datetime(2024, 3, 15, 3, 28, 30, tzinfo=UTC))
    with raw.info._unlock():  # as MNE's reader of MFF does
        raw.info["utc_offset"] = "-0330"
    assert read_recording(raw).start == START


def test_microvolts_in_a_raw_are_not_taken_for_volts(mne):
    raw = mne.io.RawArray(COUNTS * [[1e-6], [1]], mne.create_info(["C3", "C4"], 200, "eeg"), verbose="error")
    with pytest.warns(UserWarning, match="C4 are too large to be the volts"):
        recording = read_recording(raw, unit="uV")
    np.testing.assert_allclose([one.read() for one in recording.channels.values()], COUNTS)


def test_annotations_of_a_cropped_raw_and_of_a_fif_file(tmp_path, mne):
    raw = mne.io.RawArray(COUNTS * 1e-6, mne.create_info(2, 200, "eeg"), first_samp=400, verbose="error")
    raw.set_annotations(mne.Annotations([1, 2], 0.5, "a"))
    with pytest.warns(UserWarning, match="2 s late"):
        assert read_events(raw.annotations, recording=read_recording(raw)).onset.tolist() == [1, 2]
    mne.Annotations([1, 2], 0.5, "a").save(tmp_path / "a-annot.fif", verbose="error")
    assert [event[:3] for event in read_events(tmp_path / "a-annot.fif")] == [(1, 0.5, "a"), (2, 0.5, "a")]


def test_a_skip_whose_edges_lie_between_samples(mne):
    raw = mne.io.RawArray(COUNTS * 1e-6, mne.create_info(["C3", "C4"], 200, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(200.5 / 200, 199 / 200, "BAD_ACQ_SKIP"))
    assert read_recording(raw).channels["C3"].runs == [(0, 201), (2, 200)]


def test_intan(tmp_path):
    def text(value):
        return struct.pack("<I", 2 * len(value)) + value.encode("utf-16-le")

    head = struct.pack("<I2hfh6fh2f", 0xC6912702, 1, 3, 1000, *[0] * 10) + 3 * text("") + struct.pack("<3h", 0, 0, 1)
    head += text("Port A") + text("A") + struct.pack("<3h", 1, 2, 2)
    for at in range(2):
        head += 2 * text(f"A-00{at}") + struct.pack("<10h2f", at, at, 0, 1, at, *[0] * 7)
    stored = (COUNTS.astype(int) + 32768).astype("<u2")
    blocks = [
        np.arange(at, at + 60, dtype="<i4").tobytes() + stored[:, at : at + 60].tobytes() for at in range(0, 600, 60)
    ]
    (tmp_path / "a.rhd").write_bytes(head + b"".join(blocks))
    second = read_recording(tmp_path / "a.rhd").channels["A-001"]
    assert (second.rate, second.unit, second.runs) == (1000, "µV", [(0, 600)])
    for first, stop in ((0, 600), (50, 130), (61, 62), (60, 120)):
        np.testing.assert_allclose(second.samples(first, stop), COUNTS[1, first:stop] * 0.195, atol=1e-6)


def write_tdt(folder, *, beside=False):
    """A stream in volts and a strobe of 7 at 1.5 s. `beside` adds a second stream, in a file of its own."""

    def store(name, kind):
        values = {"StoreName": name, "HeadName": name, "Enabled": 1, "CircType": 0, "NumChan": 1, "StrobeMode": 0}
        values |= {"TankEvType": kind, "NumPoints": 200, "DataFormat": 0, "SampleFreq": 200}
        return "".join(f"NAME={key};TYPE=T;VALUE={value};\n" for key, value in values.items()) + "[STOREHDRITEM]"

    def entry(kind, name, channel, at, value):
        return struct.pack("<2i4s2Hd8sif", 10, kind, name, channel, 0, 1.7e9 + at, value, 0, 200)

    streams = {"EEG1": 0x8101} | ({"EMG1": 0x8111} if beside else {})
    stores = "".join(store(name, kind) for name, kind in (streams | {"Tick": 0x101}).items())
    (folder / "a.Tbk").write_bytes(f"{stores}[USERNOTEDELIMITER]".encode())
    index = [entry(0, b"", 0, 0, b""), entry(0x8801, b"\1", 0, 0, b"")]
    for name, kind in streams.items():
        index += [entry(kind, name.encode(), 1, at, struct.pack("<q", 800 * at)) for at in range(3)]
    index += [entry(0x101, b"Tick", 0, 1.5, struct.pack("<d", 7)), entry(0x8801, b"\2", 0, 3, b"")]
    (folder / "a.tsq").write_bytes(b"".join(index))
    (folder / "a.tev").write_bytes((COUNTS[0] * 1e-6).astype("<f4").tobytes())
    (folder / "a.Tdx").write_bytes(b"\0")
    if beside:
        (folder / "a_EMG1_Ch1.sev").write_bytes((COUNTS[1] * 1e-6).astype("<f4").tobytes())


@pytest.mark.parametrize("beside", [False, True])
def test_tdt_states_no_unit(tmp_path, beside):
    write_tdt(tmp_path, beside=beside)
    assert read_recording(tmp_path).channels["EEG1 1"].unit == "?"
    recording = read_recording(tmp_path / "a.tev", unit="V")
    np.testing.assert_allclose([one.read() for one in recording.channels.values()], COUNTS[: 1 + beside], atol=1e-4)
    ticks = recording.markers["Tick"]
    assert (ticks.times.tolist(), ticks.codes[:, 0].tolist()) == ([1.5], [7])
