"""Runs Wonambi's detectors, for the scripts that compare them with ours.

Wonambi 7.17 needs scipy below 1.13 (so Python 3.12 at most) and is never a dependency. It gets an environment of its
own in the temporary folder, where this same file is run to do the work. So this file imports nothing of ours.
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
import venv
import warnings
from pathlib import Path

import numpy as np

FOLDER = Path(tempfile.gettempdir()) / "spindlework-wonambi"
REQUIREMENTS = ("wonambi==7.17", "scipy<1.13", "numpy<2")
SPINDLE_METHODS = (
    "Ferrarelli2007", "Moelle2011", "Nir2011", "Wamsley2012", "Martin2013", "Ray2015", "Lacourse2018", "FASST",
    "FASST2", "UCSD", "Concordia",
)  # fmt: skip


def interpreter() -> Path:
    """The Python of Wonambi's environment, which is made on first use."""
    environment = FOLDER / "env"
    python, ready = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python"), environment / "ready"
    if not ready.exists():
        print(f"Installing Wonambi in {environment}", flush=True)
        venv.create(environment, with_pip=True, symlinks=os.name != "nt")
        if subprocess.run([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS], check=False).returncode:
            sys.exit("Wonambi could not be installed. It needs Python 3.11 or 3.12, and a way to reach its package.")
        ready.touch()
    return python


def detect(method: str, samples, rate: float, *, pieces=None, options=None, cache: bool = True) -> dict:
    """Wonambi's `starts` and `ends` in seconds, and the `seconds` of CPU that its detector took.

    `pieces` are the selected (start, stop) times. `options` replace attributes of its detector, or keys of them.
    """
    samples = np.ascontiguousarray(samples, dtype=np.float64)
    pieces = [(0, len(samples) / rate)] if pieces is None else list(pieces)
    job = json.dumps({"method": method, "rate": rate, "pieces": pieces, "options": options or {}}, sort_keys=True)
    digest = hashlib.sha256(repr(REQUIREMENTS).encode() + job.encode() + samples.tobytes()).hexdigest()[:24]
    kept = FOLDER / f"{digest}.json"
    if cache and kept.exists():
        return json.loads(kept.read_text(encoding="utf-8"))
    python = interpreter()
    with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        signal, answer = Path(scratch) / "signal.npy", Path(scratch) / "answer.json"
        np.save(signal, samples)
        subprocess.run([python, __file__, job, signal, answer], check=True, env=os.environ | {"OMP_NUM_THREADS": "1"})
        result = json.loads(answer.read_text(encoding="utf-8"))
        if cache:
            answer.replace(kept)
    return result


def _work(job: dict, samples) -> dict:
    warnings.simplefilter("ignore")
    from wonambi import ChanTime
    from wonambi.detect import DetectSlowWave, DetectSpindle

    rate = job["rate"]
    kept = np.concatenate([np.arange(round(start * rate), round(stop * rate)) for start, stop in job["pieces"]])
    data = ChanTime()
    data.s_freq = rate
    data.data, data.axis["chan"], data.axis["time"] = (np.empty(1, dtype=object) for _ in range(3))
    data.data[0], data.axis["chan"][0], data.axis["time"][0] = samples[None, kept], np.array(["EEG"]), kept / rate
    detector = (DetectSpindle if job["method"] in SPINDLE_METHODS else DetectSlowWave)(job["method"])
    for name, value in job["options"].items():
        setattr(detector, name, getattr(detector, name) | value if isinstance(value, dict) else value)
    began = time.process_time()
    events = detector(data).events
    seconds = time.process_time() - began
    # Its end is the time of the last sample, and ours the end of that sample's period.
    starts, ends = [float(one["start"]) for one in events], [float(one["end"]) + 1 / rate for one in events]
    return {"starts": starts, "ends": ends, "seconds": seconds}


if __name__ == "__main__":
    outcome = _work(json.loads(sys.argv[1]), np.load(sys.argv[2]))
    Path(sys.argv[3]).write_text(json.dumps(outcome), encoding="utf-8")
