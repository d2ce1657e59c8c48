"""Small text files with known contents, the ways people save them again, and seeded damage to them."""

import io
import re
import zipfile
from datetime import datetime

import numpy as np
import openpyxl

from spindlework.core.errors import SpindleworkError
from spindlework.core.notices import collecting_warnings
from spindlework.core.recording import Recording
from spindlework.io.events import read_events
from spindlework.io.hypnograms import read_hypnogram
from spindlework.io.identify import identify
from spindlework.io.recordings import read_recording

BOUTS = [(0, 60, "W"), (60, 120, "N2"), (120, 150, "REM")]
"""What each of `HYPNOGRAMS` holds for `night()`. Midnight falls at 90 s."""
_STAGES = ["W", "W", "N2", "N2", "REM"]
_CLOCK = ["23:58:30", "23:59:00", "23:59:30", "00:00:00", "00:00:30", "00:01:00"]


def night(seconds=150, start=datetime(2024, 2, 1, 23, 58, 30)):
    return Recording.from_array(np.zeros(seconds), 1, start=start)


def _epochs(header, row, stages=_STAGES):
    fields = [
        {"n": at + 1, "t": 30 * at, "end": 30 * at + 30, "clock": _CLOCK[at], "until": _CLOCK[at + 1], "stage": stage,
         "day": 1 + (at > 2), "last_day": 1 + (at > 1)}
        for at, stage in enumerate(stages)
    ]  # fmt: skip
    return header + "".join(row.format(**one) + "\n" for one in fields)


HYPNOGRAMS = {
    "labels.txt": _epochs("", "{stage}"),
    "titled.txt": _epochs("Hypnogram\n", "{stage}", ["Éveil", "Wach", "Stade 2", "Stadium 2", "Sommeil paradoxal"]),
    "worded.txt": _epochs("", "Sleep stage {stage}", "WW22R"),
    "lettered.txt": _epochs("", "{stage}", "WW22R"),
    "one_row.csv": "W,W,N2,N2,REM\n",
    "numbered.csv": _epochs("Epoch,Stage\n", "{n},{stage}"),
    "numbered_bare.txt": _epochs("", "{n}\t{stage}"),
    "ends.txt": "*Duration_sec\t150.0\n*Datafile\tnight\nWake\t60.0\nN2\t120.0\nREM\t150.0\n",
    "ends_spaced.txt": "Stage Duration\nWake 60.0\nN2 120.0\nREM 150.0\n",
    "ends_comma.csv": "Wake,60.0\nN2,120.0\nREM,150.0\n",
    "lengths.csv": _epochs("Stage,Duration\n", "{stage},30.0"),
    "changes.csv": "Time (min),Stage\n0.0,Wake\n1.0,N2\n2.0,REM\n",
    "last_seconds.csv": "Start,End,Stage\n0,59,W\n60,119,N2\n120,149,R\n",
    "clock_ends.tsv": "Stage\tEnd time\nW\t23:59:30\nN2\t00:00:30\nREM\t00:01:00\n",
    "bare_midnight.csv": "Start,Stage,Note\n2024-02-01 23:58:30,W,\n2024-02-01 23:59:30,N2,x\n2024-02-02,N2,\n"
    "2024-02-02 00:00:30,R,\n",
    "repeated_header.csv": "Stage,Comment\nW,a\nW,\nStage,Comment\nN2,b\nN2,\nR,c\n",
    "from_to.csv": "0.0,60.0,Wake\n60.0,120.0,N2\n120.0,150.0,REM\n",
    "onset_duration.txt": _epochs("", "{t}.0 30.0 {stage}"),
    "events.tsv": _epochs("onset\tduration\ttrial_type\n", "{t}.0\t30.0\t{stage}") + "61.5\t3.5\tMovement\n",
    "fieldtrip.tsv": _epochs("onset\tduration\toffset\tstage_hum\n", "{t}.0\t30\t0\t{stage}"),
    "clock.csv": _epochs("Time,Stage\n", "{clock},{stage}"),
    "elapsed.csv": "Elapsed time,Stage\n0:00:00,W\n0:01:00,N2\n0:02:00,R\n",
    "am_pm.csv": "Start,Stage\n2/1/2024 11:58:30 PM,W\n2/1/2024 11:59:30 PM,N2\n2/2/2024 12:00:30 AM,R\n",
    "month_name.csv": _epochs("Start time,Event,Duration\n", "{day} Feb 2024 {clock},{stage},30"),
    "date_column.csv": _epochs("Datum,Uhrzeit,Schlafstadium\n", "0{day}.02.2024,{clock},{stage}"),
    "noxturnal.csv": _epochs(
        "Heure de début,Heure de fin,Événement,Durée\n[],[],[],[s]\n",
        "0{day}/02/2024 {clock},0{last_day}/02/2024 {until},{stage},30",
    ) + "02/02/2024 00:00:05,02/02/2024 00:00:08,Micro-éveil,3.5\n",
    "remlogic.txt": _epochs(
        "RemLogic Event Export\nPatient:\t17\nRecording Date:\t01/02/2024\n\nEvents Included:\nSLEEP-S0\nMCAP-A1\n\n"
        "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
        "S2\tLeft\t23:58:31\tMCAP-A1\t100\tEEG-F4-C4\n",
        "{stage}\tUnknown Position\t{clock}\tSLEEP-{stage}\t30\tROC-LOC", ["S0", "S0", "S2", "S2", "REM"],
    ),
    "domino.txt": _epochs(
        "Signal ID: SchlafProfil\\profil\nStart Time: 01.02.2024 23:58:30\nEvents list: N2,Rem,Wake\nRate: 30 s\n\n",
        "{clock},000; {stage}",
    ),
    "edfbrowser.txt": _epochs(
        "Date, Time, Recording onset, Duration, Annotation, Linked channel\n",
        "01.01.01, 10.00.00, +{t}, 30, Sleep stage {stage}, ",
    ),
    "zero_durations.csv": "Start Time,Duration (seconds),Event\n23:58:30,60,Wake\n23:59:30,0,Stage2\n00:00:30,30,REM\n",
    "luna.annot": "# W | wake\nW\t.\t.\te:1\te:2\t.\nN2\t.\t.\t60\t+60\t.\nR\t.\t.\t0+00:02:00\t...\t.\n",
    "mne.txt": "# MNE-Annotations\n# orig_time : 2024-02-01 23:58:30\n# onset, duration, description\n"
    + _epochs("", "{t}.0,30.0,Sleep stage {stage}"),
    "elan.hyp": _epochs("time_base 30.000000\nsampling_period 0.01\nepoch_nb 5\nepoch_list\n", "{stage}", "00225"),
    "compumedics.xml": _epochs(
        "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>\n", "<SleepStage>{stage}</SleepStage>", "00225"
    ) + "</SleepStages></CMPStudyConfig>",
    "nsrr.xml": _epochs(
        "<PSGAnnotation><EpochLength>30</EpochLength><ScoredEvents>\n",
        "<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{stage}</EventConcept><Start>{t}.0</Start>"
        "<Duration>30.0</Duration></ScoredEvent>",
        ["Wake|0", "Wake|0", "Stage 2 sleep|2", "Stage 2 sleep|2", "REM sleep|5"],
    ) + "</ScoredEvents></PSGAnnotation>",
    "wonambi.xml": _epochs(
        '<annotations><rater name="a"><stages>\n',
        "<epoch><epoch_start>{t}</epoch_start><epoch_end>{end}</epoch_end><stage>{stage}</stage></epoch>",
    ) + "</stages></rater></annotations>",
}  # fmt: skip

SPANS = [(10.25, 0.5), (100.5, 1.25), (120.75, 2.0)]
"""The onsets and durations in each of `EVENT_LISTS`."""
EVENT_LISTS = {
    "bids.tsv": "onset\tduration\ttrial_type\n10.25\t0.5\té\n100.5\t1.25\tn/a\n120.75\t2.0\té\n",
    "dreams.txt": "[vis1_Spindles/C3-A1]\n  10.25\t  0.5\n 100.5\t  1.25\n 120.75\t  2.0\n",
    "spaced.txt": "10.25 0.5\n100.5 1.25\n120.75 2.0\n",
    "start_end.csv": "10.25,10.75,é\n100.5,101.75,b\n120.75,122.75,c\n",
    "start_end_bare.tsv": "10.25\t10.75\n100.5\t101.75\n120.75\t122.75\n",
    "yasa.csv": "Start,Peak,End,Stage\n10.25,10.5,10.75,2\n100.5,101.0,101.75,2\n120.75,121.0,122.75,3\n",
    "milliseconds.csv": "spindle_start_ms,Length [ms]\n10250,500\n100500,1250\n120750,2000\n",
    "clock.csv": "Start time,End time\n23:58:40.25,23:58:40.75\n00:00:10.5,00:00:11.75\n00:00:30.75,00:00:32.75\n",
    "unsorted.csv": "Clock time,Dauer\n00:00:30.75,2.0\n23:58:40.25,0.5\n00:00:10.5,1.25\n",
}

SAMPLES = [-1.5, 0.25, 30.125, -4.75, 5.5, 6.0, -7.25, 8.5, 9.75, 10.05]
"""The first channel of each of `SIGNALS`, at 100 Hz."""


def _samples(header, row):
    return header + "".join(row.format(n=at, t=at / 100, ms=at * 10, x=x) + "\n" for at, x in enumerate(SAMPLES))


SIGNALS = {
    "bare.txt": _samples("", "{x}"),
    "dreams.txt": _samples("[C3-A1]\n", "   {x}"),
    "channels.csv": _samples("C3 (µV),Temp (°C)\n", "{x},36.5"),
    "spaced.txt": _samples("", "{x:.18e} 1.5"),
    "timed.csv": _samples("Time (s),C3,C4\n", "{t},{x},2.5"),
    "timed_bare.tsv": _samples("", "{t}\t{x}"),
    "milliseconds.tsv": _samples("time\tC3\nms\tµV\n", "{ms}\t{x}"),
    "pandas.csv": _samples(",0,1\n", "{n},{x},1.5"),
    "clock.csv": _samples("Time,C3\n", "2024-02-01 22:00:0{t:.2f},{x}"),
}


def _with_semicolons(text):
    if "\t" not in text and re.search(r",\S|, \+", text) and ";" not in text:
        text = text.replace(",", ";")
    return re.sub(r"(?<![\d.])(\d+)\.(\d+)(?![\d.])", r"\1,\2", text.replace("\t", ";"))


RESAVED = {
    "as it is": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "semicolons and decimal commas": lambda text: _with_semicolons(text).encode(),
    "upper case": lambda text: text.upper().replace("Μ", "µ").encode(),  # noqa: RUF001
    "lower case": lambda text: text.lower().encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "title": lambda text: (text if text.startswith("<") else "Mouse 12, night of 2 March\n\n" + text).encode(),
}

_PATCHES = [
    *(text.encode() for text in '",;\t\n :#-.<>&é\ufeff²'),
    b"\0", b"\xff", b"1e999", b"1e308", b"9" * 30, b"nan", b"-1", b"0", b"99:99:99", b"31/02/2024 ", b"N2", b"onset",
]  # fmt: skip


def damaged(raw, seed):
    """A copy with a few insertions, deletions and moved lines, and now and then cut short."""
    random, result = np.random.default_rng(seed), bytearray(raw)
    for _ in range(random.integers(1, 5)):
        at, kind = int(random.integers(len(result) + 1)), random.integers(8)
        if kind < 5:
            result[at : at + int(random.choice((0, 1, 3, 8)))] = _PATCHES[random.integers(len(_PATCHES))]
        elif kind == 5:
            del result[at : at + int(random.choice((1, 10, 10_000)))]
        else:
            lines = result.split(b"\n")
            lines.insert(random.integers(len(lines)), lines[random.integers(len(lines))])
            result = bytearray(b"\n".join(lines))
    return bytes(result)


def outcomes(path):
    """'read', 'warned' or 'refused' from each reader, whatever the file was meant for. Any other end is a fault."""

    def signal():
        return [channel.read() for channel in read_recording(path, rate=100).channels.values()]

    readers = (
        lambda: read_hypnogram(path, recording=night()).statistics(),
        lambda: read_hypnogram(path, stage_codes="0=W,1=N1,2=N2,5=REM", stage_length=4),
        lambda: read_events(path, recording=night()),
        signal,
        lambda: identify(path),
    )
    results = []
    for reader in readers:
        with collecting_warnings() as warnings:
            try:
                reader()
                results.append("warned" if warnings else "read")
            except SpindleworkError as error:
                assert "\n" not in str(error) and len(str(error)) < 3000
                results.append("refused")
    return results


def _workbook(path, rows, strings=b""):
    """A valid workbook whose first sheet, and perhaps its table of texts, is replaced."""
    book, plain = openpyxl.Workbook(), io.BytesIO()
    book.save(plain)
    space = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = b'<worksheet xmlns="%b"><sheetData>%b</sheetData></worksheet>' % (space, rows)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            target.writestr(name, sheet if name.endswith("sheet1.xml") else source.read(name))
        if strings:
            target.writestr("xl/strings.xml", strings)


def _sparse(path):
    with path.open("wb") as file:
        file.write(b"W\n" * 40_000)
        file.truncate(65 << 20)


_ENTITIES = b'<!DOCTYPE a [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;">]><annotations>&b;</annotations>'
PAST_A_LIMIT = {
    "64 MB of text": _sparse,
    "2,000,000 lines": lambda path: path.write_bytes(b"W\n" * 2_000_001),
    "100,000 characters": lambda path: path.write_bytes(b"W\n" + b'"' * 200_001),
    "2,000 columns": lambda path: path.write_bytes(b"W;" * 2001 + b"\n"),
    "10,000,000 cells": lambda path: path.write_bytes((b"W;" * 1000 + b"\n") * 10_001),
    "50 levels": lambda path: path.write_bytes(b"<a>" * 100_000),
    "2,000,000 XML elements": lambda path: path.write_bytes(b"<a>" + b"<b/>" * 2_000_000),
    "XML entities": lambda path: path.write_bytes(_ENTITIES),
    "50 levels of nesting": lambda path: _workbook(path, b"<row>" * 100_000),
    "declares XML entities": lambda path: _workbook(path, b"", _ENTITIES),
    "times its size": lambda path: _workbook(path, b" " * (20 << 20)),
    "2,000,000 rows": lambda path: _workbook(path, b'<row r="2000000000"><c><v>1</v></c></row>'),
    "more than 10,000,000 cells": lambda path: _workbook(path, b'<row><c r="XFD1"/></row>' * 1000),
}
"""Writers of files, by what the refusal must say."""
