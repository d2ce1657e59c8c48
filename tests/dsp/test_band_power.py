import numpy as np
import pytest
from scipy.signal import periodogram

from spindlework.dsp.band_power import band_power, project_frames


@pytest.mark.parametrize("rate", [50, 100, 128, 250, 256.4103, 1023.751, 5000])
@pytest.mark.parametrize(("resolution", "share"), [(3, 0.60), (1, 1.00)])
def test_a_sine_gives_its_known_power_at_any_rate(rate, resolution, share):
    sine = 1000 + 20 * np.sin(2 * np.pi * 13.5 * np.arange(6 * rate) / rate)
    operation = band_power(rate, (12, 15), resolution)
    assert operation.step / rate <= 1 / resolution / 8
    np.testing.assert_allclose(operation.function(sine)[10:-10] / (20**2 / 2), share, atol=0.006)


@pytest.mark.parametrize("band", [(12, 15), (0.5, 4), (6, 40)])
def test_power_is_the_integral_of_scipys_density(band):
    noise = np.random.default_rng(0).normal(5, 10, 1000)
    operation = band_power(202, band, 2)  # 101 samples, centred on one
    centre = 40 * operation.step
    window = np.cos(np.pi * np.arange(-50, 51) / 101) ** 2
    hertz, density = periodogram(noise[centre - 50 : centre + 51], 202, window, nfft=202_000)
    inside = slice(round(band[0] * 1000), round(band[1] * 1000) + 1)
    assert operation.function(noise)[40] == pytest.approx(np.trapezoid(density[inside], hertz[inside]), rel=1e-3)


@pytest.mark.parametrize("step", [1, 5, 16, 41])
@pytest.mark.parametrize(
    ("count", "length"), [(1, 7), (30, 81), (500, 81), (500, 9), (492, 82), (4999, 81), (5040, 82), (3001, 9)]
)
def test_projections_equal_a_plain_loop_over_mirrored_frames(step, count, length):
    random = np.random.default_rng(0)
    samples, basis = random.normal(size=count), random.normal(size=(length, 3))
    mirrored = np.pad(samples, (length // 2, length), mode="reflect")
    expected = [mirrored[first : first + length] @ basis for first in range(0, count, step)]
    np.testing.assert_allclose(project_frames(samples, basis, step), expected, atol=1e-10)
