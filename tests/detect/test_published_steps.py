"""The methods beside their steps written out plainly: whole arrays, scipy's filters, and a loop over events."""

from itertools import pairwise

import numpy as np
import pytest
from planted import bump, burst, detect, noise, wave, waveform
from scipy import ndimage, signal

from spindlework.analysis.agreement import compare
from spindlework.core.events import Events
from spindlework.core.hypnogram import Hypnogram

RATE = 100
TIMES = np.arange(480 * RATE) / RATE
STAGES = ["N2", "N2", "W", "N3", "N2", "N1", "REM", "N2"]


def _sleep():
    random = np.random.default_rng(2)
    samples = noise(TIMES, 9, slope=0.5, top=45)
    for start in random.uniform(15, 465, 50):
        samples += burst(TIMES, start, random.uniform(0.4, 1.8), random.uniform(12.3, 13.7), random.uniform(8, 35), 0.3)
    for start in random.uniform(15, 465, 50):
        samples += wave(TIMES, start, random.uniform(0.6, 1.3), random.uniform(40, 120))
    return samples - samples.mean()


SLEEP = _sleep()


def runs(mask):
    return [(part.start, part.stop) for (part,) in ndimage.find_objects(ndimage.label(mask)[0])]


def join(spans, gap):
    joined = []
    for first, stop in sorted(spans):
        if joined and (first - joined[-1][1] < gap * RATE or first < joined[-1][1]):
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        else:
            joined.append((first, stop))
    return joined


def extend(spans, mask):
    def reach(at, step):
        while 0 <= at < len(mask) and mask[at]:
            at += step
        return at

    return join([(reach(first - 1, -1) + 1, reach(stop, 1)) for first, stop in spans], 0)


def lasting(spans, least, most=np.inf):
    return [(first, stop) for first, stop in spans if least * RATE <= stop - first <= most * RATE]


def sized(spans, samples, least, most):
    return [(first, stop) for first, stop in spans if least < np.ptp(samples[first:stop]) < most]


def butter(samples, order, edges, kind="bandpass"):
    return signal.sosfiltfilt(signal.butter(order, edges, kind, fs=RATE, output="sos"), samples)


def remez(samples, low, high, rolloff, length):
    edges = [0, low - rolloff, low, high, high + rolloff, RATE / 2]
    return signal.filtfilt(signal.remez(round(length * RATE), edges, [0, 1, 0], fs=RATE, grid_density=20), 1, samples)


def mean(values, width):
    kernel = np.convolve(np.ones(round(width * RATE)), [0.5, 0.5])  # an even window, centred
    return np.convolve(values, kernel / kernel.sum(), "same")


def rms(values, width):
    return np.sqrt(mean(values**2, width))


def over(values, sds):
    return values > values.mean() + sds * values.std()


def convolve(values, kernel):
    return signal.fftconvolve(values, kernel, "same")


def morlet(samples, frequency):
    sigma = 7 / (2 * np.pi * frequency)
    at = np.arange(-int(3.5 * sigma * RATE), int(3.5 * sigma * RATE) + 1) / RATE
    return np.abs(convolve(samples, np.exp(2j * np.pi * frequency * at - at**2 / (2 * sigma**2)) / np.sqrt(sigma)))


def shares(samples, edges):
    powers = np.array([morlet(samples, (low + high) / 2) ** 2 for low, high in pairwise(edges)])
    return powers / powers.sum(axis=0)


def smooth(values, width):
    window = np.hanning(round(width * RATE) + 1)
    padded = np.pad(values, len(window), mode="reflect", reflect_type="odd")
    return convolve(padded, window / window.sum())[len(window) : -len(window)]


def two_thresholds(values, sds, soft, gap, condition=True):
    hard = values.mean() + sds * values.std()
    starts = [first for first, _ in join(runs((values > hard) & condition), gap)]
    return [(first, stop) for first, stop in runs(values > soft * hard) if any(first <= at < stop for at in starts)]


def ferrarelli2007(samples):
    rectified = np.abs(remez(samples, 11, 15, 0.9, 2.56))
    places = signal.argrelmax(rectified)[0]
    # At 100 Hz a crest falls between samples, so its height is taken from the analytic signal.
    envelope = np.abs(signal.hilbert(remez(samples, 11, 15, 0.9, 2.56)))[places]
    counts, edges = np.histogram(envelope[signal.argrelmax(envelope)], 120)
    valleys = signal.argrelmin(envelope)[0]
    valleys = valleys[envelope[valleys] <= edges[counts.argmax()] + edges[counts.argmax() + 1]]
    cores = runs(envelope >= 8 * rectified.mean())
    spans = {(places[valleys[valleys < first][-1]], places[valleys[valleys >= stop][0]]) for first, stop in cores}
    return lasting(join(spans, 0), 0.3, 3)


def moelle2011(samples):
    return lasting(runs(over(mean(rms(remez(samples, 12, 15, 1.7, 2.36), 0.2), 0.2), 1.5)), 0.5, 3)


def nir2011(samples):
    envelope = ndimage.gaussian_filter1d(np.abs(signal.hilbert(butter(samples, 2, [9.2, 16.8]))), 0.04 * RATE)
    return lasting(extend(join(runs(over(envelope, 3)), 1), over(envelope, 1)), 0.5, 2)


def wamsley2012(samples):
    at = np.arange(-57, 58) / RATE
    transform = convolve(samples, np.exp(2j * np.pi * 13.5 * at - at**2 / (2 * (1.299 / 13.5) ** 2)))
    index = mean((transform**2).real ** 2, 0.1)
    return lasting(runs(index > 4.5 * index.mean()), 0.4)


def martin2013(samples):
    sizes = np.sqrt((remez(samples, 11.5, 14.5, 1.1, 2.56).reshape(-1, 25) ** 2).mean(axis=1))
    return lasting(runs(np.repeat(sizes >= np.percentile(sizes, 95), 25)), 0.5, 3)


def ray2015(samples):
    demodulated = butter(butter(samples, 4, [0.3, 35]) * np.exp(-2j * np.pi * 13.5 * TIMES), 4, 5, "lowpass")
    power = np.abs(convolve(demodulated, 1 - np.abs(np.arange(-7, 8)) * 13.5 / RATE)) ** 2
    counts, total, squares = (convolve(power**exponent, np.ones(60 * RATE + 1)) for exponent in (0, 1, 2))
    scores = (power - total / counts) / np.sqrt(squares / counts - (total / counts) ** 2)
    return join(lasting(extend(runs(scores > 2.33), scores > 0.1), 0.49), 0.25)


def lacourse2018(samples):
    sigma = butter(butter(samples, 20, 11, "highpass"), 20, 16, "lowpass")
    broad = butter(butter(samples, 5, 0.3, "highpass"), 5, 30, "lowpass")
    raw, sigma, broad = (
        np.lib.stride_tricks.sliding_window_view(np.pad(one, 10, "reflect"), 30)[::10]
        for one in (samples, sigma, broad)
    )
    spectra = signal.periodogram(raw, RATE, "hann", nfft=200)[1]
    covariance = (sigma * broad).mean(axis=1) - sigma.mean(axis=1) * broad.mean(axis=1)

    def local_z(values):
        low, high = np.percentile(values, [10, 90])
        kept, box = (values > low) & (values < high), np.ones(301)
        first, second = (convolve(values**power * kept, box) / convolve(kept * 1.0, box) for power in (1, 2))
        return (values - convolve(values, box) / convolve(np.ones(len(values)), box)) / np.sqrt(second - first**2)

    features = (
        np.log10((sigma**2).mean(axis=1)),
        local_z(np.log10(spectra[:, 22:32].sum(axis=1) / spectra[:, 9:60].sum(axis=1))),
        local_z(np.log10(1 + np.maximum(covariance, 0))),
        covariance / (sigma.std(axis=1) * broad.std(axis=1)),
    )
    passes = np.repeat(ndimage.uniform_filter1d(features, 3) >= np.c_[[1.25, 1.6, 1.3, 0.69]], 10, axis=1)
    return lasting(extend(runs(passes.all(axis=0)), passes[0] & passes[2]), 0.3, 2.5)


def fasst(samples, size=np.abs):
    band = butter(samples, 4, [11, 18])
    return join(lasting(runs(mean(size(band), 0.1) > np.percentile(band, 90)), 0.4, 1.3), 1)


def fasst2(samples):
    return fasst(samples, lambda band: rms(band, 0.1))


def ucsd(samples):
    at = np.arange(-50, 51) / RATE

    def bank(width):
        kernels = np.cos(2 * np.pi * np.outer(np.arange(10, 16.5, 0.5), at)) * np.exp(-np.pi * at**2 / width**2)
        total = sum(np.abs(convolve(samples, kernel)) for kernel in kernels)
        return convolve(total, signal.windows.tukey(round(width * RATE) + 1, 0.5))

    main, edge = bank(0.5), bank(0.2)
    peaks = [(peak, peak + 1) for peak in signal.argrelmax(main)[0] if main[peak] > np.median(main) + 2 * main.std()]

    def ratio(first, stop):
        sizes = np.abs(np.fft.rfft(samples[first:stop] - samples[first:stop].mean()))
        hz = np.fft.rfftfreq(stop - first, 1 / RATE)
        return sizes[(hz >= 10) & (hz <= 16)].mean() / sizes[hz <= 16].mean()

    return [span for span in lasting(extend(peaks, edge > np.median(edge) + edge.std()), 0.3, 3) if ratio(*span) > 0.5]


def concordia(samples):
    size = mean(rms(butter(samples, 3, [10, 16]), 0.2), 0.2)
    spans = extend(join(runs(over(size, 1.5)), 0.2), over(size, 1))
    return lasting([(first, stop) for first, stop in spans if not over(size, 10)[first:stop].any()], 0.5, 2)


def wavelet(samples, middle=13.0, least=0.5, most=2):
    share = smooth(shares(samples, [0.5, 4, 8, middle - 1, middle + 1])[-1], least)
    return lasting(join(two_thresholds(morlet(samples, middle), 2, 0.5, 0.3, share > 0.2), 0.3), least, most)


def massimini2004(samples, least=0.3, trough=-80, size=140):
    slow = butter(butter(samples, 2, 0.1, "highpass"), 2, 4, "lowpass")
    return [
        (first, end)
        for (first, rise), (end, _) in pairwise(runs(slow < 0))
        if least * RATE <= rise - first <= RATE and end - first <= 5 * RATE
        and slow[first:rise].min() <= trough and np.ptp(slow[first:end]) >= size
    ]  # fmt: skip


def k_complex(samples, stage_points=None):
    slow = butter(samples, 3, [0.5, 4])
    candidates = two_thresholds(slow**2 - np.roll(slow, 1) * np.roll(slow, -1), 1, 0.8, 0.5)
    delta = shares(samples, [0.1, 4, 8, 12, 16, 30])[0]
    hz, power = signal.welch(samples, RATE, nperseg=256)
    spindles = wavelet(samples, hz[np.argmax(power * (hz >= 11) * (hz <= 16))], 0.3, 3)
    points, inside = 1.0 * (smooth(delta, 20) < 0.75) + (delta > np.median(delta)), np.zeros(len(samples), bool)
    for first, stop in candidates:
        inside[first:stop] = True
        points[first:stop] += 1 + any(low - 10 * RATE <= first < high + 10 * RATE for low, high in spindles)
    score = points / 4 if stage_points is None else (points + stage_points) / 5
    return sized(lasting(runs(inside & (smooth(score, 1) >= 0.7)), 0.4, 3), samples, 80, 600)


def slow_wave_activity(samples):
    share = smooth(shares(butter(samples, 3, [0.1, 45]), [0.5, 4, 8, 12, 16, 30])[0], 20)
    return sized(lasting(runs(share > 0.75), 1), samples, 70, 400)


def eye_movement(samples):
    level = smooth(samples, 0.2)
    change = np.interp(TIMES + 0.025, TIMES, level) - np.interp(TIMES - 0.025, TIMES, level)
    fast = smooth(shares(samples, [0.5, 4, 8, 12, 40])[-1], 0.3)
    found = two_thresholds(smooth(np.abs(change), 0.2), 3, 0.5, 0.3, fast < np.percentile(fast, 60))
    return lasting(join(found, 0.3), 0.3, 0.8)


def twitch(samples):
    return sized(lasting(join(runs(over(smooth(morlet(samples, 25), 0.8), 3)), 1), 0.8, 2.5), samples, 50, 400)


def assert_agree(events, spans, edges=0.015):
    """A plain step's edges are whole samples, so an event right at a limit may fall on either side of it."""
    agreement = compare(events, Events.between(*(np.array(spans).T / RATE)), min_iou=0.8)
    assert len(spans) >= 5 and len(agreement.disagreements()) <= 1 + len(spans) // 25
    assert np.median(np.abs(agreement.onset_errors)) <= edges and np.median(np.abs(agreement.duration_errors)) <= edges


@pytest.mark.parametrize(
    "steps",
    [moelle2011, nir2011, wamsley2012, martin2013, ray2015, lacourse2018, fasst, fasst2, ucsd, concordia, wavelet,
     massimini2004, k_complex],
)  # fmt: skip
def test_a_method_follows_its_steps(steps):
    assert_agree(detect(steps.__name__.replace("_", "-"), waveform(SLEEP, RATE)), steps(SLEEP))


def test_ferrarelli_follows_its_steps_to_half_a_cycle():
    assert_agree(detect("ferrarelli2007", waveform(SLEEP, RATE)), ferrarelli2007(SLEEP), edges=0.04)


def test_the_aasm_variant_follows_its_steps():
    assert_agree(detect("massimini2004-aasm", waveform(SLEEP, RATE)), massimini2004(SLEEP, 0.25, -40, 75))


def test_stages_weigh_k_complexes():
    points = np.repeat([{"N2": 1, "N1": 0, "N3": -1}.get(stage, -2) for stage in STAGES], 60 * RATE)
    found = detect("k-complex", waveform(SLEEP, RATE), hypnogram=Hypnogram.from_epochs(STAGES, 60), weigh_stages=True)
    assert_agree(found, k_complex(SLEEP, points))


def test_slow_wave_activity_follows_its_steps():
    sizes = zip(range(20, 440, 55), (50, 20, 70, 260, 60, 90, 45, 120), strict=True)
    samples = noise(TIMES, 8, slope=0.2) + sum(burst(TIMES, start, 28, 1.9, size, 5) for start, size in sizes)
    assert_agree(detect("slow-wave-activity", waveform(samples, RATE)), slow_wave_activity(samples))


def test_eye_movement_follows_its_steps():
    random = np.random.default_rng(3)
    turns = sum(bump(TIMES, at, random.uniform(0.05, 0.4), random.normal(0, 150)) for at in range(10, 470, 8))
    samples = (
        noise(TIMES, 5, slope=0.3, top=45) + turns + sum(burst(TIMES, at - 1, 2, 26, 60) for at in range(10, 470, 40))
    )
    assert_agree(detect("eye-movement", waveform(samples, RATE)), eye_movement(samples))


def test_twitch_follows_its_steps():
    shapes = zip(range(20, 460, 45), np.linspace(0.5, 3.2, 10), [70, 80, 60, 75, 90] * 2, strict=True)
    samples = noise(TIMES, 4, slope=0, top=45) + sum(burst(TIMES, at, length, 24, size) for at, length, size in shapes)
    assert_agree(detect("twitch", waveform(samples, RATE)), twitch(samples))


@pytest.mark.parametrize("rate", [100, 256, 1023.751])
@pytest.mark.parametrize(("kind", "signs"), [("maxima", [1]), ("minima", [-1]), ("both", [1, -1])])
def test_peaks_are_those_of_a_standard_peak_finder(rate, kind, signs):
    times = np.arange(round(60 * rate)) / rate
    samples = noise(times, 10, slope=1.5, top=8) + times + bump(times, 30, 0.02, 80)
    level = signal.detrend(samples)
    places = [signal.find_peaks(sign * level, level.std(), distance=0.5 * rate, prominence=1)[0] for sign in signs]
    events = detect("peak", waveform(samples, rate), kind=kind)
    np.testing.assert_allclose(events.onset, np.sort(np.concatenate(places)) / rate, atol=1e-6)
    assert not events.duration.any()
