"""The share of one core that the simulator needs to keep up with real time."""

import time

from gnuradio import denm
from gnuradio.denm.model.simulated import drive
from gnuradio.denm.model.simulated.antennas import Site
from gnuradio.denm.model.simulated.simulation import Simulation

SECONDS = 6
RTL_SDR = {"bits": 8, "dc_db": 0, "iq_gain_db": 0.3, "iq_phase_deg": 2, "coupling_db": -20}
FLAWS = {
    "none": {},
    "8 bits, DC, I/Q, coupling": RTL_SDR,
    "skew": {"skew_samples": {2: 0.3}},
    "wideband": {"wideband": True},
    "scatter": {"scatter_db": -15},
}


def share_of_a_core(flaws: dict) -> float:
    trip = drive.Drive(drive.FREQUENCY, None, None, drive.SPEED)
    site = Site.checked(denm.load_array(drive.ARRAY), drive.SAMPLE_RATE, flaws, None, trip.motion)
    simulation, began = Simulation(site, drive.FREQUENCY, trip.emitters), time.process_time()
    while simulation.position < SECONDS * drive.SAMPLE_RATE:
        simulation.read(4096)
        list(trip.fixes(0, simulation.position / drive.SAMPLE_RATE))
    return (time.process_time() - began) / SECONDS


if __name__ == "__main__":
    print("| Flaws of the ready-made drive | Share of one core |\n|---|--:|")
    for name, flaws in FLAWS.items():
        print(f"| {name} | {share_of_a_core(flaws):.0%} |")
