"""Each flaw and each kind of signal, against what physics says of it."""

import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.model.scene import checked_emitters
from gnuradio.denm.model.simulated.antennas import Site
from gnuradio.denm.model.simulated.simulation import Simulation
from scipy import signal, special

from signals import FREQUENCY, RING5, covariance_of, steering

RATE, COUNT = 1e5, 50_000
LOUD = [(40, 20, 60)]


def read(simulation, count, cut=4096):
    pieces, end = [], simulation.position + count
    while simulation.position < end:
        pieces.append(simulation.read(min(cut, end - simulation.position))[0])
    return np.hstack(pieces)


def simulation_of(sources, array=RING5, rate=RATE, response=None, **flaws):
    site = Site.checked(array, rate, flaws, response)
    return Simulation(site, FREQUENCY, checked_emitters(sources))


def simulated(sources, count=COUNT, cut=4096, **settings):
    return read(simulation_of(sources, **settings), count, cut)


def source(**fields):
    return [{"azimuth_deg": 40, "elevation_deg": 20, "snr_db": 60} | fields]


def power_db(x):
    return 10 * np.log10(np.mean(np.abs(x) ** 2, axis=-1))


def tone_in(x, hertz):
    return x @ np.exp(-2j * np.pi * hertz / RATE * np.arange(x.shape[-1])) / x.shape[-1]


def transfer(x, channel):
    """Return the frequencies in the middle 90% of the band, and the channel against channel 0."""
    options = {"return_onesided": False, "detrend": False, "nperseg": 1024}
    cycles, cross = signal.csd(x[0], x[channel], **options)
    middle = np.abs(cycles) < 0.45
    return cycles[middle], (cross / signal.welch(x[0], **options)[1])[middle]


def test_a_narrow_signal_has_its_power_its_width_and_its_own_steering():
    x = simulated(source(offset_hz=3e7, bandwidth_hz=8e6), 400_000, rate=1e8)
    hertz, density = signal.welch(x[0], 1e8, nperseg=2048, return_onesided=False, detrend=False)
    away = np.abs(hertz - 3e7)
    assert power_db(x) == pytest.approx([60] * 5, abs=0.1)
    assert density[away < 3.8e6] * 8e6 == pytest.approx(1e6, rel=0.25)
    assert density[away > 6e6] * 1e8 == pytest.approx(1, rel=0.3)  # only the noise
    wave = steering(RING5, (40, 20), FREQUENCY + 3e7)[:, 0]
    assert covariance_of(x)[:, 0] / covariance_of(x)[0, 0] == pytest.approx(
        wave / wave[0], abs=1e-3
    )


@pytest.mark.parametrize("kind", [{}, {"offset_hz": 100}, {"bandwidth_hz": 4e4}])
def test_a_keyed_signal_is_on_when_it_should_be(kind):
    levels = power_db(
        simulated(source(start_s=0.15, on_s=0.02, period_s=0.1, **kind))[0].reshape(50, -1)
    )
    assert np.flatnonzero(levels > 57).tolist() == [15, 16, 25, 26, 35, 36, 45, 46]
    assert max(levels[:14].max(), levels[18:24].max()) < 1


def test_a_transmitter_stays_on_its_frequency_through_a_retune():
    simulation = simulation_of(source(frequency_hz=FREQUENCY + 2e4))
    assert abs(tone_in(read(simulation, 4096)[0], 2e4)) == pytest.approx(1000, rel=1e-3)
    simulation.stage(FREQUENCY + 5e4, simulation.antennas.emitters)
    assert abs(tone_in(read(simulation, 4096)[0], -3e4)) == pytest.approx(1000, rel=1e-3)
    simulation.stage(FREQUENCY + 8e4, simulation.antennas.emitters)
    assert power_db(read(simulation, 4096)).max() < 0.3


def test_every_frequency_of_a_wide_signal_has_its_own_phase():
    array, rate = denm.Array.ula(2, 3.0), 0.4 * FREQUENCY
    x = simulated(
        source(offset_hz=rate / 10, bandwidth_hz=2 * rate), array=array, rate=rate, wideband=True
    )
    cycles, measured = transfer(x, 1)
    path = 3.0 * np.cos(np.radians(40)) * np.cos(np.radians(20))  # in wavelengths
    assert measured == pytest.approx(np.exp(2j * np.pi * path * (1 + 0.4 * cycles)), abs=0.01)


@pytest.mark.parametrize("skew", [0.3, -2.5, 7])
def test_skew_is_a_delay(skew):
    cycles, measured = transfer(simulated([(0, 90, 60)], skew_samples={2: skew}), 2)
    assert measured == pytest.approx(np.exp(-2j * np.pi * cycles * skew), abs=0.03)


def test_a_long_skew_moves_only_its_own_channel():
    sound, skewed = simulated(LOUD), simulated(LOUD, skew_samples={1: 9000})
    assert np.allclose(skewed[0], sound[0], atol=0.01)
    assert np.allclose(skewed[1, 9000:], sound[1, :-9000], atol=0.01)


def test_turning_clockwise_raises_the_azimuth_smoothly():
    x = simulated(source(tone_hz=0, snr_db=100), turn_deg_s=30) / 1e5
    angles = [(40 + 30 * sample / RATE, 20) for sample in range(COUNT)]
    assert np.abs(x - steering(RING5, angles)).max() < 2e-4


def test_scatter_has_its_share_of_the_power_and_comes_from_elsewhere():
    rays = simulated(LOUD, scatter_db=-10) - simulated(LOUD)
    assert power_db(rays) == pytest.approx([50] * 5, abs=0.1)
    powers = np.linalg.eigvalsh(covariance_of(rays))
    assert powers[-1] < 0.6 * powers.sum()
    assert abs(np.vdot(rays[0], simulated(LOUD)[0])) / COUNT < 0.02 * 10**5.5


def test_sky_noise_is_the_sum_of_waves_from_the_whole_sphere():
    heights, azimuths = np.meshgrid(np.arange(-0.99, 1, 0.02), np.arange(0, 360, 5))
    waves = steering(RING5, np.c_[azimuths.ravel(), np.degrees(np.arcsin(heights.ravel()))])
    expected = 10 * covariance_of(waves) + np.eye(5)
    assert covariance_of(simulated([], sky_noise_db=10)) == pytest.approx(expected, abs=0.2)


def test_coupling_falls_with_distance_and_lags_by_it():
    x = simulated([(0, 90, 90)], array=denm.Array.ula(3, 0.25), coupling_db=-20)
    # A quarter wave away it is 0.1 and lags 90 degrees; half a wave away, 0.05 and 180.
    assert x[1] @ x[0].conj() / np.vdot(x[0], x[0]) == pytest.approx(
        (1 - 0.2j) / (0.95 - 0.1j), 1e-4
    )


def test_iq_imbalance_makes_the_textbook_image():
    x = simulated(source(tone_hz=1e4), iq_gain_db={0: 1}, iq_phase_deg={0: 5})
    gain, cosine = 10 ** (1 / 20), np.cos(np.radians(5))
    image = (1 - 2 * gain * cosine + gain**2) / (1 + 2 * gain * cosine + gain**2)
    ratios = np.abs(tone_in(x, -1e4) / tone_in(x, 1e4)) ** 2
    assert ratios == pytest.approx([image, 0, 0, 0, 0], abs=1e-5)


def test_dc_has_its_power_where_it_is_asked_for():
    means = simulated([], dc_db={1: 20, 3: 0}).mean(axis=1)
    assert np.abs(means) == pytest.approx([0, 10, 0, 1, 0], abs=0.02)


def test_clipping_shrinks_a_gaussian_signal_as_bussgang_says():
    sound, clipped = simulated(LOUD)[0], simulated(LOUD, clip_db=60)[0]
    assert np.abs(clipped.view(np.float32)).max() == 1000
    assert np.vdot(sound, clipped) / np.vdot(sound, sound) == pytest.approx(special.erf(1), 0.005)


def test_eight_bits_have_256_steps_and_their_noise():
    assert len(np.unique(simulated(LOUD, bits=8, clip_db=60).real)) == 256
    error = simulated(LOUD, bits=8, clip_db=80) - simulated(LOUD)
    assert power_db(error) == pytest.approx([10 * np.log10((2e4 / 255) ** 2 / 6)] * 5, abs=0.1)


def test_broken_channels():
    x = simulated([(40, 20, 10)], dead=0, unplugged=[1], noise_db={2: 20}, duplicated={4: 3})
    assert not x[0].any() and np.array_equal(x[4], x[3])
    assert 10 ** (power_db(x[1:4]) / 10) == pytest.approx([1, 110, 11], rel=0.02)
    assert np.abs(covariance_of(x)[3, 1:3]) == pytest.approx([0, 10], abs=0.5)


def test_a_response_takes_the_place_of_ideal_antennas():
    azimuths, elevations = np.arange(0, 360, 10), np.arange(-90, 91, 10)
    grid = np.stack(np.meshgrid(azimuths, elevations), -1)
    gains = np.array([1, 2, 1j, -1, 0.5])
    values = steering(RING5, grid).T.reshape(19, 36, 5) * gains
    response = denm.Response.from_table(RING5, FREQUENCY, azimuths, elevations, values)
    covariance = covariance_of(simulated([(43, 17, 60)], response=response))
    wave = steering(RING5, (43, 17))[:, 0] * gains
    assert covariance[:, 0] / covariance[0, 0] == pytest.approx(wave / wave[0], abs=0.01)


def test_nothing_depends_on_how_the_stream_is_cut():
    flaws = {"wideband": True, "turn_deg_s": 20, "scatter_db": -10, "sky_noise_db": 0, "bits": 12}
    flaws |= {"coupling_db": -15, "skew_samples": {1: 0.4}, "iq_phase_deg": 3, "dc_db": 0}
    sources = [(10, 0, 5), *source(snr_db=5, bandwidth_hz=5e3, on_s=0.01, period_s=0.03)]
    whole, cut = (simulated(sources, 9000, cut, **flaws) for cut in (9000, 37))
    assert np.array_equal(whole, cut) and whole.dtype == np.complex64


@pytest.mark.parametrize(
    ("sources", "flaws", "named"),
    [
        ([], {"skew": 1}, "skew_samples"),
        ([], {"skew_samples": [1, 2]}, "1 or 5 numbers"),
        ([], {"dead": [5]}, "from 0 to 4"),
        ([], {"duplicated": [3, 2]}, "3: 2"),
        ([], {"noise_db": "loud"}, "noise_db"),
        ([], {"coupling_db": 15}, "coupling_db"),
        (source(period_s=1), {}, "on_s"),
        (source(offset_hz=1, frequency_hz=1e9), {}, "once"),
        (source(offset_hz=RATE), {}, "offset_hz"),
        (source(bandwidth_hz=-1), {}, "bandwidth_hz"),
    ],
)
def test_bad_settings_are_named(sources, flaws, named):
    with pytest.raises(ValueError, match=named):
        simulation_of(sources, **flaws)
