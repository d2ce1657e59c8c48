"""What every published method must do, whatever its steps."""

import numpy as np
import pytest
from planted import (
    METHODS,
    SCENES,
    SECONDS,
    SPINDLE_METHODS,
    SPINDLES,
    assert_finds,
    assert_same,
    burst,
    detect,
    everything_but,
    measure,
    noise,
    plain,
    wave,
    waveform,
)

from spindlework.core.errors import SettingError
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.intervals import Intervals
from spindlework.detect import running
from spindlework.detect.registry import detector, method, method_names
from spindlework.dsp import chunks
from spindlework.dsp.snippets import measure_snippets

every_method = pytest.mark.parametrize("name", METHODS)
every_spindle_method = pytest.mark.parametrize("name", SPINDLE_METHODS)
TIMES = np.arange(SECONDS * 100) / 100


def scene(name, rate=100):
    return waveform(SCENES[name].samples(rate), rate)


def quiet_stretch(name):
    """Some seconds without a planted event."""
    return {"slow-wave-activity": (92.0, 104.0)}.get(name, (59.0, 62.4) if name != "peak" else (58.0, 60.0))


def test_every_published_method_has_a_scene():
    published = [name for name in method_names() if ".published." in method(name).__module__]
    assert sorted(published) == sorted(METHODS)


@every_method
@pytest.mark.parametrize("rate", [100, 128, 250, 256, 1023.751])
def test_planted_events_are_found_and_decoys_ignored_alike_at_any_rate(name, rate):
    assert_finds(plain(name, rate), SCENES[name].middles)
    assert_same(plain(name, rate), plain(name, 100), within=0.02)


@pytest.mark.parametrize("name", [name for name in METHODS if name != "twitch"])
def test_filters_that_only_bound_the_signal_adapt_to_50_hz(name):
    assert_finds(plain(name, 50), SCENES[name].middles)


@pytest.mark.parametrize(
    ("name", "rate", "band"),
    [(name, 25, "{:g}-{:g} Hz".format(*detector(name).band)) for name in SPINDLE_METHODS]
    + [("massimini2004", 8, "0.1-4 Hz"), ("slow-wave-activity", 16, "0.5-8 Hz"), ("k-complex", 32, "17 Hz"),
       ("eye-movement", 20, "8-12 Hz"), ("twitch", 50, "21.4-28.6 Hz"), ("moelle2011", 32, "12-15 Hz")],
)  # fmt: skip
def test_a_band_that_the_rate_cannot_carry_is_refused(name, rate, band):
    with pytest.raises(SettingError, match="Nyquist") as refusal:
        detect(name, waveform(noise(np.arange(60 * rate) / rate, 10), rate))
    assert band in str(refusal.value) and f"{rate} Hz" in str(refusal.value)


@every_method
def test_the_chunk_size_changes_nothing(name, monkeypatch):
    expected = plain(name, 256)
    monkeypatch.setattr(chunks, "CHUNK_SAMPLES", 3001)
    assert_same(detect(name, scene(name, 256)), expected)


@every_method
def test_the_stored_unit_and_an_offset_change_nothing(name):
    stored = ((SCENES[name].samples(100) + 5000) * 1e-6).astype(np.float64)
    assert_same(detect(name, waveform(stored, 100, "V")), plain(name, 100), within=1e-4)


@pytest.mark.parametrize("name", ["wamsley2012", "martin2013", "lacourse2018", "fasst", "fasst2"])
@pytest.mark.parametrize("rate", [50, 256])
def test_resampling_makes_no_tones_of_a_drift(name, rate):
    samples = SCENES[name].samples(rate)
    drifting = waveform(samples + np.linspace(-20_000, 20_000, len(samples)), rate)
    assert_same(detect(name, drifting), plain(name, rate), within=0.005)


@every_method
def test_only_a_threshold_in_microvolts_refuses_an_unknown_unit(name):
    signal = waveform(SCENES[name].samples(100) * 1000, 100, "counts")
    if name in ("eye-movement", *SPINDLE_METHODS) and name != "lacourse2018":
        assert_same(detect(name, signal), plain(name, 100), within=1e-4)
    else:
        with pytest.raises(SettingError, match="µV"):
            detect(name, signal)


@every_method
def test_a_huge_burst_outside_the_selection_changes_nothing(name):
    samples = np.tile(SCENES[name].samples(100), 2)
    loud = samples + burst(np.arange(len(samples)) / 100, 360, 3, 13, 3000)
    selected = Intervals(0, SECONDS)
    expected = detect(name, waveform(samples, 100), selected)
    assert_finds(expected, SCENES[name].middles)
    assert_same(detect(name, waveform(loud, 100), selected), expected)


@every_method
def test_no_event_crosses_a_cut_and_times_count_from_the_start(name):
    middles = SCENES[name].middles
    cut = middles[-2] + 0.05
    selected = Intervals([20.25, cut + 0.1], [cut, SECONDS])
    events = detect(name, scene(name), selected)
    assert selected.covers(events.onset, events.end).all()
    whole = middles[(middles > 22) & (middles != middles[-2])]
    assert_finds(events[(events.end < cut - 1) | (events.onset > cut + 1)][-len(whole) :], whole)


@every_method
def test_a_gap_is_a_nan_stretch_and_later_events_keep_their_times(name):
    samples, (start, stop) = SCENES[name].samples(100), quiet_stretch(name)
    first, last = round(start * 100), round(stop * 100)
    grid = Grid(100, [0, stop], [first, len(samples) - last])
    paused = detect(name, waveform(np.delete(samples, slice(first, last)), 100, grid=grid))
    samples[first:last] = np.nan
    assert_same(detect(name, waveform(samples, 100)), paused)
    assert_finds(paused, SCENES[name].middles[everything_but(start, stop).contains(SCENES[name].middles)])


@every_method
def test_no_event_spans_a_gap(name):
    samples = SCENES[name].samples(100)
    for middle in SCENES[name].middles[::2]:
        samples[round(middle * 100) + 2] = np.nan
    signal = waveform(samples, 100)
    events = detect(name, signal)
    assert signal.coverage.covers(events.onset, events.end).all()


@every_method
def test_a_flat_stretch_has_no_events_and_spares_the_rest(name):
    samples = SCENES[name].samples(100)
    samples = np.concatenate([samples, np.full(4000, samples[-1])])
    assert_finds(detect(name, waveform(samples, 100)), SCENES[name].middles)


@every_method
def test_a_channel_that_is_mostly_flat_has_no_events_there(name):
    samples = SCENES[name].samples(128)[: 128 * 25]
    events = detect(name, waveform(np.concatenate([samples, np.full(128 * 900, samples[-1])]), 128))
    assert not (events.onset > 28).any()


@every_method
@pytest.mark.parametrize(
    "samples", [np.full(3000, 7.0), np.full(3000, np.nan), np.zeros(0)], ids=["flat", "nan", "none"]
)
def test_no_signal_gives_an_empty_result(name, samples):
    chosen = detector(name)
    measurement = measure(chosen, waveform(samples, 100))
    events = running.decide(chosen, measurement)
    assert len(events) == 0
    assert all(len(column) == 0 for column in chosen.event_measures(measurement, events).values())


@every_method
def test_scraps_of_signal_are_searched_without_failing(name):
    counts = [1, 2, 3, 9, 40, 300]
    signal = waveform(noise(np.arange(sum(counts)) / 256, 20), 256, grid=Grid(256, np.arange(6) * 5.0, counts))
    chosen = detector(name)
    for analysed in (signal.coverage, signal.coverage[1:3], Intervals(25.001, 25.009)):
        measurement = chosen.measure(running.Subject(signal, analysed))
        events = chosen.decide(measurement)
        assert analysed.covers(events.onset, events.end).all()
        marks = Events([0, 5, 25.2], [0, 1, 0.5])
        assert all(len(column) == 3 for column in chosen.event_measures(measurement, marks).values())


@every_method
def test_a_threshold_can_be_dragged_to_a_height(name):
    chosen = detector(name)
    measurement = measure(chosen, scene(name))
    assert measurement.thresholds
    for threshold in measurement.thresholds:
        value = getattr(chosen, threshold.setting)
        assert threshold.scale.value(threshold.scale.level(value)) == pytest.approx(value, abs=0.01)
        assert not chosen.describe()[threshold.setting].slow
    assert all(np.isfinite(trace.values).all() for trace in measurement.traces)


@every_spindle_method
def test_the_band_chooses_between_slow_and_fast_bursts(name):
    starts = SCENES[name].middles - 0.55
    starts = starts[starts < SECONDS - 10]
    shift = np.diff(starts).min() / 2
    slow, fast = (sum(burst(TIMES, at + later, 1.1, hz, 30) for at in starts) for hz, later in ((10, shift), (14, 0)))
    signal = waveform(noise(TIMES, 6) + slow + fast, 100)
    options = {"lowpass": 2.5} if name == "ray2015" else {}  # its band only sets the middle
    assert_finds(detect(name, signal, band=(13, 15), **options), starts + 0.55)
    assert_finds(detect(name, signal, band=(9, 11), **options), starts + shift + 0.55)


@every_spindle_method
def test_a_spindle_on_a_slow_wave_has_its_own_amplitude(name):
    starts = SCENES[name].middles - 0.55
    riders = sum(burst(TIMES, start, 1.1, 13, 20) for start in starts)
    signal = waveform(noise(TIMES, 1) + riders + wave(TIMES, starts[3] - 0.45, 2, 100), 100)
    chosen = detector(name)
    options = {"min_ratio": None} if name == "ucsd" else {}  # its ratio rejects what rides on a large wave
    events = detect(name, signal, **options)
    riding = events[events.overlapping(starts[3] + 0.5, starts[3] + 0.6)]
    measures = measure_snippets(signal, riding.onset, riding.end, chosen.event_band())
    assert measures.amplitude == pytest.approx([40], rel=0.12)
    assert measures.raw_amplitude > 150


@every_spindle_method
def test_the_traces_peak_is_given_for_found_and_edited_events(name):
    samples = noise(TIMES, 3) + 40 * np.exp(-(((TIMES[:, None] - SPINDLES) / 0.4) ** 2)).sum(axis=1) * np.sin(
        84 * TIMES
    )
    samples[10_800:11_000] = np.nan
    chosen = detector(name)
    measurement = measure(chosen, waveform(samples, 100))
    marks = Events([17.3, 24, 30, 108.5, 500], [1.5, 1, 0, 1, 1])  # a spindle, none, an instant, a gap, past the end
    (title, peaks), (time_title, times) = chosen.event_measures(measurement, marks).items()
    assert title.startswith("Peak ") and "rms" not in title and time_title == "Peak time (s)"
    assert times[0] == pytest.approx(18, abs=0.15) and 24 <= times[1] <= 25 and times[2] == 30
    assert peaks[0] == measurement.trace.read(17.3, 18.8).max() > peaks[1]
    assert np.isnan([peaks[3:], times[3:]]).all()


def test_a_local_score_has_no_peak_outside_analysed_time():
    chosen = detector("ray2015")
    measurement = measure(chosen, scene("ray2015"), Intervals(0, 100))
    peaks = chosen.event_measures(measurement, Events([18, 114], 1))["Peak power (z)"]
    assert peaks[0] > 2.33 and np.isnan(peaks[1])


def test_times_do_not_drift_over_eight_hours():
    rate, count = 250.37, round(8 * 3600 * 250.37)
    samples = np.tile(noise(np.arange(50_000) / rate, 3).astype(np.float32), 145)[:count]
    starts = np.array([100.0, 28_700.0])
    for start in starts:
        near = np.arange(round((start - 1) * rate), round((start + 2) * rate))
        samples[near] += burst(near / rate, start, 1, 13.3, 40)
    signal, selected = waveform(samples, rate), Intervals(starts - 15, starts + 15)
    for name in ("moelle2011", "martin2013", "lacourse2018"):
        np.testing.assert_allclose(detect(name, signal, selected).middle, starts + 0.5, atol=0.051)
