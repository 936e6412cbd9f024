"""An endless simulated stream."""

from collections.abc import Sequence

import numpy as np

from .. import checks
from ..scene import Emitter, white_noise
from .antennas import Antennas, Site
from .receiver import Receiver

_PIECE = 4096  # samples: long enough to be cheap, and short enough that a change shows soon
_LONGEST_STEP = 0.02  # seconds of motion taken as straight: under a degree of a car's turn
_SHORTEST_PIECE = 16


class Simulation:
    """Makes the stream in pieces of its own, so that it does not depend on how it is read.

    One thread may read while others call `stage`, which holds from the next piece on.
    """

    def __init__(
        self,
        site: Site,
        frequency: float,
        emitters: Sequence[Emitter],
        gains: np.ndarray | None = None,
        seed: int | None = 0,
    ) -> None:
        seed = None if seed is None else checks.whole("seed", seed, 0, 2**62)
        self.site, self._rng = site, np.random.default_rng(seed)
        # Flaws draw from generators of their own, and so leave the other samples as they were.
        self._seeds = np.random.SeedSequence(seed)
        self._scenery_seed, receiver_seed = self._seeds.spawn(2)
        gains = np.ones(len(site.array)) if gains is None else gains
        self.receiver = Receiver(gains, site.flaws, np.random.default_rng(receiver_seed))
        noise_db = site.flaws.noise_db
        self._noise = None if noise_db is None else 10 ** (noise_db[:, None] / 20)
        self.stage(frequency, emitters)
        self._piece, self._piece_frequency = np.zeros((0, 0), np.complex64), frequency
        self._made = self.position = 0

    def stage(self, frequency: float, emitters: Sequence[Emitter]) -> None:
        """A bad setting raises, and changes nothing."""
        scenery, rng = map(np.random.default_rng, [self._scenery_seed, *self._seeds.spawn(1)])
        self.antennas = Antennas(self.site, frequency, emitters, scenery, rng)

    def read(self, most: int) -> tuple[np.ndarray, float]:
        """Return 1 to `most` samples, as complex64 (M, n), and the frequency they were tuned to."""
        while not self._piece.size:
            antennas = self.antennas
            self._piece, self._piece_frequency = self._make(antennas), antennas.frequency
        samples, self._piece = self._piece[:, :most], self._piece[:, most:]
        self.position += samples.shape[1]
        return samples, self._piece_frequency

    def _make(self, antennas: Antennas) -> np.ndarray:
        count, elements = _PIECE, len(self.site.array)
        if antennas.is_moving:
            count = min(max(int(_LONGEST_STEP * self.site.sample_rate), _SHORTEST_PIECE), count)
        white = white_noise(self._rng, elements + antennas.white_rows, count)
        samples = np.ascontiguousarray(white[:elements])
        if self._noise is not None:
            samples *= self._noise
        antennas.add_to(samples, white[elements:], self._made)
        self._made += count
        return self.receiver.apply(samples)
