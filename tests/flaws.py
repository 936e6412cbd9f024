"""What real receivers and surroundings do to plane waves, made without the project's simulator."""

import numpy as np

from signals import noise, steering, unit


def coupling(array, strength):
    """Each antenna re-radiates to the others: `strength` to its nearest, and less with distance."""
    gaps = np.linalg.norm(array.positions[:, None] - array.positions, axis=2)
    np.fill_diagonal(gaps, 1e9)
    return np.eye(len(array)) + strength * gaps.min() / gaps * np.exp(-2j * np.pi * gaps)


def sky_noise(rng, array, count):
    """Noise of unit power from all round, whose correlation between antennas is sin(kd) / kd."""
    gaps = np.linalg.norm(array.positions[:, None] - array.positions, axis=2)
    values, vectors = np.linalg.eigh(np.sinc(2 * gaps))
    return vectors * np.sqrt(values.clip(0)) @ noise(rng, len(array), count)


def _arriving(rng, array, direction, count, bandwidth, skews, turn_deg, scatter_db):
    frequencies = np.fft.fftfreq(count)  # in cycles a sample
    spectrum = noise(rng, count) * np.sqrt(count)
    if bandwidth or skews.any():
        leads = array.positions @ unit(direction).T * bandwidth - skews  # in samples
        spectrum = spectrum * np.exp(2j * np.pi * leads * frequencies)
    path = np.add(direction, np.outer(np.linspace(-0.5, 0.5, count), [turn_deg, 0]))
    x = steering(array, path if turn_deg else direction) * np.fft.ifft(spectrum)
    if scatter_db is not None:
        beside = np.add(direction, rng.normal(0, [15, 4], (12, 2)))
        x = x + steering(array, beside) @ noise(rng, 12, count) * 10 ** (scatter_db / 20) / 12**0.5
    return x


def received(
    array,
    angles,
    snr_db=30,
    count=2048,
    seed=0,
    *,
    bandwidth=0.0,
    skew=0.0,
    turn_deg=0.0,
    scatter_db=None,
    coupled=0.0,
    sky=0.0,
    phase_deg=0.0,
    noise_db=0.0,
    gain_db=0.0,
    imbalance=0.0,
    clip=None,
    bits=None,
):
    """Return samples with noise of power 1, and the flaws in the order that a wave meets them.

    bandwidth: as a share of the carrier frequency.
    skew: the RMS delay of a channel, in samples.
    turn_deg: how far the array turns during the window.
    scatter_db: the power of a dozen reflections round each transmitter, against its own.
    sky: the share of the noise that comes through the antennas.
    phase_deg, imbalance: RMS, of each channel's phase and of its image's amplitude.
    noise_db, gain_db: one number, or one for each channel.
    clip: the converter's full scale, in RMS values of I or Q.
    """
    rng, size = np.random.default_rng(seed), len(array)
    skews, x = rng.normal(0, skew, (size, 1)), np.zeros((size, count), complex)
    for direction, level in zip(angles, np.broadcast_to(snr_db, len(angles))):
        wave = _arriving(rng, array, direction, count, bandwidth, skews, turn_deg, scatter_db)
        x += 10 ** (level / 20) * wave
    x = coupling(array, coupled) @ x
    if sky:
        x += np.sqrt(sky) * sky_noise(rng, array, count)
    x += np.sqrt(1 - sky) * 10 ** (np.c_[noise_db] / 20) * noise(rng, size, count)
    x *= 10 ** (np.c_[gain_db] / 20) * np.exp(1j * np.radians(rng.normal(0, phase_deg, (size, 1))))
    x += imbalance * noise(rng, size, 1) * x.conj()
    if clip:
        parts = x.view(float)
        full = clip * parts.std()
        parts[:] = parts.clip(-full, full)
        if bits:
            step = full / 2 ** (bits - 1)
            parts[:] = (np.floor(parts / step) + 0.5) * step
    return x.astype(np.complex64)
