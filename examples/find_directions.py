"""Find two sources in NumPy samples. It needs no flowgraph, and no GNU Radio."""

import numpy as np
from gnuradio import denm

FREQUENCY, SNAPSHOTS = 915e6, 1000
TRUTH_DEG = np.array([(30.0, 35.0), (200.0, 55.0)])  # azimuth, elevation

array = denm.Array.uca(8, radius=0.19)

# Your own samples go here, with one row for each antenna.
rng = np.random.default_rng(1)
azimuth, elevation = np.radians(TRUTH_DEG).T
across = np.cos(elevation)
directions = np.array([across * np.cos(azimuth), across * np.sin(azimuth), np.sin(elevation)])
steering = np.exp(2j * np.pi * FREQUENCY / 299_792_458 * array.positions @ directions)
signals, noise = (rng.standard_normal((rows, SNAPSHOTS, 2)) @ [1, 1j] for rows in (2, len(array)))
samples = steering @ signals + noise

estimator = denm.Estimator(array, FREQUENCY)
result = estimator.estimate(samples @ samples.conj().T / SNAPSHOTS, snapshots=SNAPSHOTS)
for source in result.sources:
    print(
        f"azimuth {source.azimuth_deg:5.1f} +/- {source.azimuth_std_deg:.1f}, "
        f"elevation {source.elevation_deg:4.1f} +/- {source.elevation_std_deg:.1f}"
    )
