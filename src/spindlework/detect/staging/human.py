"""YASA's classifier (Vallat and Walker 2021), given what it was trained on: µV at 100 Hz, in whole 30 s epochs."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from spindlework.core.arrays import Floats, Ints, Mask
from spindlework.core.errors import SettingError, SpindleworkError
from spindlework.core.notices import reporting_progress, track
from spindlework.core.units import MICROVOLT
from spindlework.core.waveform import Waveform
from spindlework.detect.staging.features import per_epoch
from spindlework.detect.staging.settings import HUMAN_EPOCH
from spindlework.dsp.resampling import resampled
from spindlework.io.signals.foreign import how_to_install

if TYPE_CHECKING:
    import pandas
    import yasa

STAGES = ("W", "N1", "N2", "N3", "REM")
_RATE, _LOWEST_RATE = 100, 80
_PIECE = 240  # epochs
_LABEL = "Staging with YASA"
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

    sds, changes = per_epoch(resampled(waveform, _RATE), HUMAN_EPOCH, np.arange(count), 2, spreads).T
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
    epochs = np.flatnonzero(whole)
    next(track([whole], _LABEL))  # YASA takes many seconds to load, and reports no progress of its own
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as scikit-learn's, that the classifier was stored by an older version
        try:
            found = (_in_pieces(waveforms, epochs) or _staging(waveforms, epochs)).predict().proba
        except (ImportError, OSError) as error:  # LightGBM raises OSError for a missing system library
            raise SpindleworkError(
                f"Staging humans needs YASA, which can't be loaded ({error}). {how_to_install('staging')}"
            ) from error
    probabilities = np.full((len(whole), len(STAGES)), 1 / len(STAGES))
    probabilities[whole] = found[["WAKE", *STAGES[1:]]].to_numpy()
    return probabilities


def _staging(waveforms: Mapping[str, Waveform], epochs: Ints) -> yasa.SleepStaging:
    import mne
    import yasa

    size, roles = round(HUMAN_EPOCH * _RATE), list(waveforms)
    with reporting_progress(None):
        rows = [per_epoch(resampled(one, _RATE), HUMAN_EPOCH, epochs, size, np.asarray) for one in waveforms.values()]
    volts = np.reshape(rows, (len(roles), -1)) * 1e-6
    raw = mne.io.RawArray(volts, mne.create_info(roles, _RATE, roles), verbose="error")
    return yasa.SleepStaging(raw, **{f"{role}_name": role for role in roles})


def _in_pieces(waveforms: Mapping[str, Waveform], epochs: Ints) -> yasa.SleepStaging | None:
    """YASA holds many copies of the signal, so it measures a piece at a time, and the context is added here.

    None if one piece is all, and for a version of YASA that adds other context than this.
    """
    if len(epochs) <= _PIECE:
        return None
    import pandas

    parts, edges = [], np.linspace(0, len(epochs), -(-len(epochs) // _PIECE) + 1).astype(int).tolist()
    for first, stop in track(list(pairwise(edges)), _LABEL):
        lead = min(first, 1)  # its filter reaches into the epoch on either side
        staging = _staging(waveforms, epochs[first - lead : stop + 1])
        own = staging.get_features()
        measured = own.filter(regex=r"^e[eom]g_[a-z]+$").astype(np.float64)
        if first == 0 and not (hasattr(staging, "_features") and _are_alike(own, _with_context(measured))):
            return None
        parts.append(measured[lead : lead + stop - first])
    staging._features = _with_context(pandas.concat(parts, ignore_index=True))  # noqa: SLF001 (there is no other way in)
    return staging


def _with_context(measured: pandas.DataFrame) -> pandas.DataFrame:
    """Each feature also averaged over the 7.5 min around and the 2 min before, on the night's scale; and the time."""
    around = measured.rolling(15, min_periods=1, center=True, win_type="triang").mean().add_suffix("_c7min_norm")
    averages = around.join(measured.rolling(4, min_periods=1).mean().add_suffix("_p2min_norm"))
    spreads = (averages.quantile(0.95) - averages.quantile(0.05)).replace(0, 1)
    numbers = np.arange(len(measured))
    times = {"time_hour": numbers * HUMAN_EPOCH / 3600, "time_norm": numbers / numbers[-1]}
    return measured.join((averages - averages.median()) / spreads).assign(**times).astype(np.float32)


def _are_alike(one: pandas.DataFrame, other: pandas.DataFrame) -> bool:
    return set(one) == set(other) and np.allclose(one, other[list(one)], rtol=1e-3, atol=1e-3, equal_nan=True)
