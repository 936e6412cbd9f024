"""How long a response takes to learn and to sample: python benchmarks/responses.py"""

import time

import numpy as np
from gnuradio import denm
from threadpoolctl import threadpool_limits

FREQUENCY = 299_792_458.0  # a wavelength of one metre
SNAPSHOTS = 256


def noise(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def towards(azimuth_deg, elevation_deg):
    across = np.exp(1j * np.radians(azimuth_deg)) * np.cos(np.radians(elevation_deg))
    return np.c_[across.real, across.imag, np.sin(np.radians(elevation_deg))]


def sightings(array, highest_deg, count, rng):
    """At 20 dB, with three reflectors near the array, and one sighting in twenty wrong."""
    azimuths, elevations = rng.uniform(0, 360, count), rng.uniform(0, highest_deg, count)
    places = np.vstack([array.positions, rng.normal(0, 0.6, (3, 3))])
    mixing = np.vstack([np.eye(len(array)), 0.15 * noise(rng, 3, len(array))])
    vectors = np.exp(2j * np.pi * towards(azimuths, elevations) @ places.T) @ mixing
    vectors[::20] = rng.permutation(vectors[::20])
    x = 10 * vectors[:, :, None] * noise(rng, count, 1, SNAPSHOTS)
    x += noise(rng, *x.shape)
    return x @ x.conj().transpose(0, 2, 1), azimuths + rng.normal(0, 0.5, count), elevations


def main():
    rng = np.random.default_rng(0)
    directions = towards(rng.uniform(0, 360, 10_000), rng.uniform(0, 90, 10_000))
    print("| Array | Elevations | Sightings | Learning, s | 10,000 directions, ms |")
    print("|---|---|--:|--:|--:|")
    for spec in ("uca:5:0.35", "ura:4x4:0.45"):
        for highest_deg, count in ((0, 1000), (0, 10_000), (70, 1000)):
            array = denm.load_array(spec)
            seen = sightings(array, highest_deg, count, rng)
            start = time.process_time()
            response = denm.Response.learn(array, FREQUENCY, *seen)
            learnt = time.process_time()
            response.vectors(FREQUENCY, directions)
            response.errors(FREQUENCY, directions)
            times = f"{learnt - start:.1f} | {1e3 * (time.process_time() - learnt):.0f}"
            print(f"| `{spec}` | 0 to {highest_deg} | {count} | {times} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
