"""A simulated array."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..formats.array_file import load_array
from ..formats.files import FilePath
from ..formats.response_file import Response, as_response
from ..model.array import Array
from ..model.scene import channel_errors, checked_emitters
from ..model.simulated.antennas import Site
from ..model.simulated.simulation import Simulation
from .support.messages import to_settings
from .support.simulating import SimulatedRadio


class array_source(SimulatedRadio):
    """Gives M streams of far sources in noise of power 1, tagged as a radio tags them.

    It never ends and does not pace itself: put a Head or a Throttle on any one output.
    Port ``command`` takes ``frequency`` and ``sources``.

    Parameters
    ----------
    array : Array
    frequency : float
    sources : list
        Each is (azimuth_deg, elevation_deg, snr_db), or a dict with those keys and any of
        ``tone_hz`` (a tone at this offset, not a noise-like signal), ``echo_of`` (the index
        of an earlier source whose waveform it repeats) and ``phase_deg``. For a narrow
        signal: ``bandwidth_hz``, at ``offset_hz`` or at the absolute ``frequency_hz``. For a
        keyed one: ``start_s``, ``on_s`` and ``period_s``.
    sample_rate : float
    gain_errors_db, phase_errors_deg : M floats, optional
    flaws : dict, optional
        Any of ``wideband``, ``turn_deg_s``, ``scatter_db``, ``sky_noise_db``, ``coupling_db``,
        ``unplugged``, ``noise_db``, ``skew_samples``, ``iq_gain_db``, ``iq_phase_deg``,
        ``dc_db``, ``clip_db``, ``bits``, ``dead`` and ``duplicated``: see docs/simulating.md.
    response : Response or path, optional
        Antennas that deliver this, in place of ideal ones.
    seed : int or None
    """

    def __init__(
        self,
        array: Array | str,
        frequency: float,
        sources: Sequence[Any],
        sample_rate: float = 1e6,
        *,
        gain_errors_db: ArrayLike | None = None,
        phase_errors_deg: ArrayLike | None = None,
        flaws: Mapping[str, Any] | None = None,
        response: Response | FilePath | None = None,
        seed: int | None = 0,
    ) -> None:
        site = Site.checked(load_array(array), sample_rate, flaws, as_response(response))
        gains = channel_errors(len(site.array), gain_errors_db, phase_errors_deg)
        simulation = Simulation(site, frequency, checked_emitters(sources), gains, seed)
        super().__init__("array_source", simulation)

    def set_sources(self, sources: Sequence[Any]) -> None:
        self._simulation.stage(self._simulation.antennas.frequency, checked_emitters(sources))

    def _obey(self, message: Any) -> None:
        settings, now = to_settings(message, ("frequency", "sources")), self._simulation.antennas
        emitters = checked_emitters(settings.get("sources", now.emitters))
        self._simulation.stage(settings.get("frequency", now.frequency), emitters)
