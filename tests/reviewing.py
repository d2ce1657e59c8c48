"""Small sessions with known events, and reading workbooks back."""

import openpyxl
from synthetic import bursts, write_edf

import spindlework as sw

SPANS = [(10, 11), (20, 21.5), (40, 42), (59.5, 60.5), (100, 101)]


def session_of(signal, rate=256, hypnogram=None, **details):
    return sw.Session(sw.Recording.from_array(signal, rate, ["C3"], **details), hypnogram)


def detected(spans=SPANS, hypnogram=None, stages=None, **details):
    review = session_of(bursts(spans, **details), details.get("rate", 256), hypnogram).review()
    review.detect(stages=stages)
    return review


def marked(spans, seconds=120, hypnogram=None, **selection):
    """A review whose events are exactly the spans."""
    review = session_of(bursts([], seconds=seconds, rate=64), 64, hypnogram).review()
    review.import_events(sw.Events([start for start, _ in spans], [end - start for start, end in spans]), **selection)
    return review


def spans_of(review):
    return list(zip(review.events.onset.tolist(), review.events.end.tolist(), strict=True))


def night(folder, name="night.edf", spans=SPANS, channels=("C3", "C4")):
    """Two minutes with the spans planted, scored N2, N2, W, N3 in night.txt."""
    (folder / "night.txt").write_text("N2\nN2\nW\nN3\n", encoding="utf-8")
    return write_edf(folder / name, {one: bursts(spans, seed=seed) for seed, one in enumerate(channels)}, 256)


def sheets(path):
    return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in openpyxl.load_workbook(path)}


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
