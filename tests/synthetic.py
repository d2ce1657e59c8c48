"""Signals and files with known contents."""

import numpy as np


def bursts(spans, *, rate=256.0, seconds=120.0, frequency=13.5, amplitude=40.0, noise=1.0, seed=0):
    """White noise with a sine burst over each (start, stop)."""
    times = np.arange(round(seconds * rate)) / rate
    signal = np.random.default_rng(seed).normal(0, noise, len(times))
    for start, stop in spans:
        inside = slice(*np.searchsorted(times, [start, stop]))
        signal[inside] += amplitude * np.sin(2 * np.pi * frequency * (times[inside] - start))
    return signal


def write_edf(path, signals, rates, *, unit="uV", limit=500.0, record=1, starts=None, notes=(), clock="22.00.00"):
    """An EDF file. `starts` (the time of each record) or `notes` (onset, duration, text) make it EDF+."""
    rates = np.broadcast_to(rates, len(signals))
    lengths = [round(rate * record) for rate in rates]
    count = len(next(iter(signals.values()))) // lengths[0]
    columns = [
        np.round(np.clip(np.asarray(values[: count * length]) / limit, -1, 1) * 32767).astype("<i2").reshape(count, -1)
        for values, length in zip(signals.values(), lengths, strict=True)
    ]
    rows = [
        (name, "", unit, -limit, limit, -32767, 32767, "", length, "")
        for name, length in zip(signals, lengths, strict=True)
    ]
    kind = "EDF+D" if starts is not None else "EDF+C" if notes else ""
    if kind:
        stamps = [f"+{start:g}\x14\x14\0" for start in (np.arange(count) * record if starts is None else starts)]
        stamps[0] += "".join(f"{onset:+g}\x15{duration:g}\x14{text}\x14\0" for onset, duration, text in notes)
        width = max(len(stamp.encode()) for stamp in stamps) // 2 + 1
        raw = b"".join(stamp.encode().ljust(2 * width, b"\0") for stamp in stamps)
        columns.append(np.frombuffer(raw, "<i2").reshape(count, -1))
        rows.append(("EDF Annotations", "", "", -1, 1, -32768, 32767, "", width, ""))

    def field(value, width):
        return (f"{value:.7g}" if isinstance(value, float) else str(value)).encode().ljust(width)[:width]

    general = (
        "0",
        "X X X X",
        "Startdate 02-JAN-2020 X X X",
        "02.01.20",
        clock,
        256 * (len(rows) + 1),
        kind,
        count,
        record,
        len(rows),
    )
    header = b"".join(map(field, general, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for index, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        header += b"".join(field(row[index], width) for row in rows)
    path.write_bytes(header + np.hstack(columns).tobytes())
    return path
