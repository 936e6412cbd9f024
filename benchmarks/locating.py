"""The locator's accuracy on simulated hunts, and its speed.

python benchmarks/locating.py accuracy [--trials N] [--only TEXT]
python benchmarks/locating.py speed
"""

import argparse
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, denm
from gnuradio.denm.blocks.support.messages import to_message
from gnuradio.denm.model import places
from scipy.optimize import least_squares

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from flowgraphs import Graph, wait_until
from hunts import Hunt, masts, miss, result_of, road


def ring(count, radius=1200):
    return tuple(radius * np.exp(2j * np.pi * (np.arange(count) + 0.3) / count))


ARC = 3000 * np.exp(1j * np.linspace(0, 2.5, 600))
STREETS = road(0, 1500, 1500 + 2000j, 3000 + 2000j, 3000 + 4000j, 2000 + 4000j)
ABOUT = (500 + 1200j, 2600 + 600j, 400 + 3500j, 4200 + 3000j, -1200 - 300j)
STRAIGHT = road(-3000j, 3000j)
TRIANGLE, PAIR = masts(*ring(3, 8000)), masts(-4000j, 4000j)
SHIPS = (3000 + 1500j, 5000 - 2500j, -2500 + 500j, 1000 - 4000j)
TOWN = {"reflected": 0.3, "drift_deg": 2.0}
HUNTS = {
    "arc": Hunt(ARC, ring(1)),
    "arc, town": Hunt(ARC, ring(1), **TOWN),
    "arc, 60% reflected": Hunt(ARC, ring(1), reflected=0.6, drift_deg=3),
    "arc, array 3° askew": Hunt(ARC, ring(1), bias_deg=3),
    "arc, 0.3° stated, 4° drift": Hunt(ARC, ring(1), 6, 0.2, 0.3, 0.3, 4),
    "arc, 1° stated, 6° noise": Hunt(ARC, ring(1), 6, 0.2, 6, 1),
    "arc, 3 talkers": Hunt(ARC, ring(3), reflected=0.15),
    "arc, 4 talkers": Hunt(ARC, ring(4), reflected=0.15),
    "arc, 5 talkers": Hunt(ARC, ring(5), reflected=0.15),
    "arc, 3 talkers, town": Hunt(ARC, ring(3), **TOWN),
    "arc, 3 talkers of 1 s": Hunt(ARC, ring(3), 1, 0.15),
    "streets, town": Hunt(STREETS, ABOUT[:1], **TOWN),
    "streets, 3 talkers, town": Hunt(STREETS, ABOUT[:3], **TOWN),
    "streets, 5 talkers": Hunt(STREETS, ABOUT, reflected=0.15),
    "streets, 5 talkers, town": Hunt(STREETS, ABOUT, **TOWN),
    "road, 30 m off": Hunt(STRAIGHT, (30 + 500j,), **TOWN),
    "road, 20 km off": Hunt(STRAIGHT, (20000 + 3000j,), **TOWN),
    "road, 3 talkers": Hunt(STRAIGHT, (2000 - 1000j, 3500 + 1500j, -1500), reflected=0.15),
    "one minute, town": Hunt(road(0, 900, seconds=60), (300 + 800j,), **TOWN),
    "3 masts, town": Hunt(TRIANGLE, SHIPS[:1], **TOWN),
    "4 masts, each 3° askew": Hunt(masts(*ring(4, 8000)), SHIPS[:1], bias_deg=3),
    "3 masts, 4 talkers": Hunt(TRIANGLE, SHIPS, 10, 0.1),
    "2 masts, 3 talkers": Hunt(PAIR, SHIPS[:3], 10, 0.1),
    "standing still": Hunt(np.zeros(600), ring(2), **TOWN),
    "driving at it": Hunt(road(0, 5000), (7000,), **TOWN),
    "only reflections": Hunt(STREETS, ABOUT[:1], reflected=1),
}


def told_error(hunt, seed, index):
    """Return the miss of least squares that is told which bearings are whose."""
    own = hunt.errors(np.random.default_rng(seed))[0] == index
    latitude, longitude, taken = np.array(hunt.bearings(seed))[own, :3].T

    def residuals(place):
        predicted = np.degrees(np.arctan2(*places.east_north(latitude, longitude, *place)))
        return (predicted - taken + 180) % 360 - 180

    truth = hunt.places[index]
    return places.between(*truth, *least_squares(residuals, truth).x)[0] if own.any() else np.nan


def accuracy(name, hunt, trials):
    counts, scores, told = [], [], []
    for seed in range(trials):
        fixes = hunt.locator(seed).fixes()
        counts.append(len(fixes) - len(hunt.places))
        for index, place in enumerate(hunt.places):
            each = [(*miss(fix, place), fix.semi_major_m) for fix in fixes]
            scores.append(min(each, default=(np.inf,) * 3))
            told.append(told_error(hunt, seed, index))
    errors, multiples, axes = np.transpose(scores)
    shares = " | ".join(f"{np.mean(np.sign(counts) == sign):.0%}" for sign in (0, -1, 1))
    error, held = np.median(errors), np.mean(multiples < 1)
    figures = " | ".join("----")
    if np.isfinite(error):
        figures = f"{error:.0f} | {np.nanmedian(told):.0f} | {np.median(axes):.0f} | {held:.0%}"
    print(f"| {name} | {shares} | {figures} |", flush=True)


def seconds_to_fix(rows):
    began, locator = time.process_time(), denm.Locator()
    for row in rows:
        locator.add(*row)
    assert locator.fixes()
    return time.process_time() - began


def through_the_block(results):
    """Return results a second on the clock, with the solver at work beside them."""
    graph, block, messages = Graph(), denm.doa_locator(), [to_message(one) for one in results]
    send, passed = block.to_basic_block()._post, blocks.message_debug()
    graph.msg_connect(block, "doa", passed, "store")
    for message in messages:
        send(pmt.intern("doa"), message)
    began = time.perf_counter()
    with graph.running():
        wait_until(lambda: passed.num_messages() == len(messages), 600)
        return len(messages) / (time.perf_counter() - began)


def speed():
    for talkers in (1, 2, 5):
        took = []
        for size in (600, 6000, 86400)[: 2 + (talkers == 1)]:
            route = 3000 * np.exp(1j * np.linspace(0, 2.5, size))
            rows = Hunt(route, ring(talkers), reflected=0.2).bearings()
            took.append(np.median([seconds_to_fix(rows) for _ in range(1 if size > 1e4 else 5)]))
            print(f"{talkers} on the air, {size} bearings: {took[-1]:.3f} s")
        print(f"  ten times the bearings: {took[1] / took[0]:.1f} times as long (at most 10)")
    rows = HUNTS["arc, town"].bearings()
    scan = [result_of(row, 430e6 + 25e3 * k) for row in rows for k in range(50)]
    print(f"the block on 50 frequencies: {through_the_block(scan):.0f} results a second")
    tracemalloc.start()
    locator = denm.Locator()
    for second in range(86400):
        locator.add(*rows[second % 600][:4], second)
    held, most = (size / 1e6 for size in tracemalloc.get_traced_memory())
    print(f"a day of bearings: {held:.2f} MB held, {most:.2f} MB at most")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=("accuracy", "speed"))
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--only", default="", help="hunts whose name holds this text")
    options = parser.parse_args()
    if options.what == "speed":
        speed()
    else:
        print("| Hunt | Count right | Too few | Too many | Miss (m) | Told | Long axis | Held |")
        print("|---" * 8 + "|")
        for name, hunt in HUNTS.items():
            if options.only in name:
                accuracy(name, hunt, options.trials)
