"""YASA's classifier (Vallat and Walker 2021), given what it was trained on: µV at 100 Hz, in whole 30 s epochs.

Only its trained trees are taken from the installed package. Loading YASA itself takes many seconds and 300 MB.
"""

import importlib.util
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from spindlework.core.arrays import Floats, Ints, Mask
from spindlework.core.errors import SettingError, SpindleworkError
from spindlework.core.notices import reporting_progress, track
from spindlework.core.units import MICROVOLT
from spindlework.core.waveform import Waveform
from spindlework.detect.staging.features import per_epoch
from spindlework.detect.staging.human_features import RATE, Features, broad_band, in_context, of_epochs
from spindlework.detect.staging.settings import HUMAN_EPOCH
from spindlework.detect.staging.trees import Trees
from spindlework.dsp.resampling import resampled
from spindlework.io.signals.foreign import how_to_install

STAGES = ("W", "N1", "N2", "N3", "REM")
_CLASSES = ("N1", "N2", "N3", "REM", "W")
_VERSION = "0.5.0"  # of the classifier; another may want other features
_LOWEST_RATE = 80
_PIECE = 120  # epochs
_PLAUSIBLE = {"eeg": (2, 400), "eog": (1, 1000), "emg": (0.05, 1000)}  # µV, the SD of a typical epoch


def suits_yasa(waveform: Waveform) -> bool:
    return waveform.rate > _LOWEST_RATE and waveform.unit == MICROVOLT


def live_epochs(role: str, waveform: Waveform, count: int) -> Mask:
    """Which epochs are neither flat nor in a gap. A channel that YASA would misjudge is refused."""
    remedy = "Choose another channel" + ("." if role == "eeg" else f", or no {role.upper()}.")
    if waveform.rate <= _LOWEST_RATE:
        raise SettingError(f"YASA needs over {_LOWEST_RATE} Hz, and {waveform.name} has {waveform.rate:g} Hz. {remedy}")
    if waveform.unit != MICROVOLT:
        raise SettingError(f"YASA needs a voltage, and {waveform.name} is not known to be one. Give the file's unit.")

    def spreads(rows: Floats) -> Floats:
        return np.column_stack((rows.std(axis=1), np.diff(rows).std(axis=1)))

    sds, changes = per_epoch(resampled(waveform, RATE), HUMAN_EPOCH, np.arange(count), 2, spreads).T
    live = np.asarray(changes > 0)
    typical, (low, high) = np.median(sds[live]) if live.any() else 0, _PLAUSIBLE[role]
    if not low <= typical <= high:
        raise SettingError(
            f"{waveform.name} varies by {typical:.3g} µV, and YASA expects {low:g} to {high:g} µV of a human "
            f"{role.upper()}. The file's unit may be wrong. {remedy}"
        )
    return live


def classify(waveforms: Mapping[str, Waveform], whole: Mask) -> Floats:
    """The probability of each of STAGES. The whole epochs count as one night, since YASA scales by all of it."""
    trees = trained_trees(waveforms)
    features = features_of(waveforms, np.flatnonzero(whole))
    found = trees.probabilities(np.column_stack([features[name] for name in trees.features]))
    probabilities = np.full((len(whole), len(STAGES)), 1 / len(STAGES))
    probabilities[whole] = found[:, [_CLASSES.index(stage) for stage in STAGES]]
    return probabilities


def trained_trees(roles: Iterable[str]) -> Trees:
    """The file is a compressed pickle. The trees stand in it as text, so it need not be unpickled."""
    if not ((package := importlib.util.find_spec("yasa")) and package.origin):
        raise SpindleworkError(f"Staging humans needs YASA, which is not installed. {how_to_install('staging')}")
    name = "+".join(role for role in _PLAUSIBLE if role in roles)
    path = Path(package.origin).with_name("classifiers") / f"clf_{name}_lgb_{_VERSION}.joblib"
    try:
        return Trees.parse(zlib.decompress(path.read_bytes()))
    except (OSError, ValueError, zlib.error) as error:
        raise SpindleworkError(
            f"Staging humans needs YASA's classifier {path}, which is missing or damaged. Uninstall yasa. "
            f"{how_to_install('staging')}"
        ) from error


def features_of(waveforms: Mapping[str, Waveform], epochs: Ints) -> Features:
    """In single precision, as the classifier was trained on them."""
    with np.errstate(all="ignore"):  # an epoch that the filter leaves flat
        measured = {
            f"{role}_{name}": values
            for role, waveform in waveforms.items()
            for name, values in _measured(resampled(waveform, RATE), epochs).items()
        }
        return {name: values.astype(np.float32) for name, values in in_context(measured).items()}


def _measured(waveform: Waveform, epochs: Ints) -> Features:
    """The epochs are filtered as if they followed each other."""
    size, band, parts = round(HUMAN_EPOCH * RATE), broad_band(), []
    for first in track(range(0, len(epochs), _PIECE), f"Staging {waveform.name}"):
        lead = min(first, 1)  # the filter reaches into the epoch on either side
        with reporting_progress(None):
            rows = per_epoch(waveform, HUMAN_EPOCH, epochs[first - lead : first + _PIECE + 1], size, np.asarray)
        filtered = band.apply(rows.ravel())
        filtered[[0, -1]] = 0  # but for rounding, whose sign would count as a crossing on some machines
        parts.append(of_epochs(filtered.reshape(rows.shape)[lead : lead + _PIECE]))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
