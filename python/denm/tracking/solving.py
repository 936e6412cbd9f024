"""From one frequency's bearings to its transmitters."""

from typing import NamedTuple

import numpy as np

from . import turns
from .lasting_errors import grouped, probable_cases
from .mixture import Mixture, Model
from .plane import PLACE_ERROR_M, residuals
from .posterior import Posterior, posterior
from .sightings import LONGEST_RUN_S, Sightings, runs, strands

ONE_PLACE = "no range: all bearings are from one place"
IN_LINE = "no range: the bearings do not cross; move across them"
SCATTERED = "no fix: the bearings agree on no place"
_SURE_PARALLAX_MISFIT = 14.0  # by luck, once in ten thousand
_WIDE_PARALLAX = np.radians(12)
_SUSPECT_RUNS = 2.5
_ONE_PLACE_M = 3 * PLACE_ERROR_M


class Transmitter(NamedTuple):
    share: np.ndarray
    """The probability that each row is a bearing on it."""
    point: complex
    place: Posterior
    status: str
    ambiguous: bool


def _spread(values: np.ndarray, weight: np.ndarray) -> float:
    mean = np.average(values, weights=weight)
    return float(np.sqrt(np.average(np.abs(values - mean) ** 2, weights=weight)))


def _rests_on_few(found: Sightings, weight: np.ndarray, point: complex, excess: float) -> bool:
    """Say whether the parallax goes with the few runs that show most of it.

    One reflection at the end of a straight road fits a transmitter at the roadside.
    """
    residual, toward = residuals(found.start, found.direction, point)
    precision = weight / (1 / found.precision + excess)
    view = toward / np.abs(toward)
    order = np.argsort(-np.abs(view - np.average(view, weights=precision)))
    spared = order[np.cumsum(weight[order]) <= min(_SUSPECT_RUNS, weight.sum() / 5)]
    if weight[spared].sum() < 0.5:
        return False
    precision[spared] = 0
    parallel = np.angle(found.direction * np.conj(precision @ found.direction))
    return precision @ (parallel**2 - residual**2) < 2


def _status(found: Sightings, weight: np.ndarray, place: Posterior, excess: float) -> str:
    """Say whether there is a range, from the weight of each run as evidence of one."""
    if _spread(found.start, weight) < _ONE_PLACE_M:
        return ONE_PLACE
    if _rests_on_few(found, weight, place.centre, excess):
        return IN_LINE
    if place.parallax_misfit > _SURE_PARALLAX_MISFIT:
        return "ok"
    # A few rough bearings never rule out a far transmitter, but from all round they place it.
    toward = residuals(found.start, found.direction, place.centre)[1]
    parallax = min(_spread(toward / np.abs(toward), weight), _spread(found.direction, weight))
    return "ok" if parallax > _WIDE_PARALLAX and place.parallax_misfit > 0.5 else IN_LINE


def _are_parallel(sightings: Sightings, share: np.ndarray, excess: float) -> np.ndarray:
    apart = np.angle(sightings.direction * np.conj(share @ sightings.direction))
    return apart**2 < 3**2 * (1 / sightings.precision + excess)


def _is_bare_crossing(found: Sightings, mixture: Mixture, own: np.ndarray) -> bool:
    """Say whether just two lines meet here, and others could as well have been paired."""
    is_own = own > 0.5
    rest = found.start[is_own]
    for _ in range(2):
        rest = rest[np.abs(rest - rest[:1]) > 10 * _ONE_PLACE_M]
    support = mixture.weights @ is_own
    if rest.size or mixture.weights @ ~is_own < support / 3:
        return False
    # Being heard together settles it, unless the others were on the air then too.
    delays = np.abs(found.time[is_own, None] - found.time[~is_own]).min(axis=1, initial=np.inf)
    is_alone = np.mean(delays > LONGEST_RUN_S / 6) > 0.5 if is_own.any() else False
    return not (is_alone and is_own[mixture.pairs].all(axis=0).any())


def _is_chance(model: Model, mixture: Mixture) -> bool:
    """Something was heard, so the first transmitter needs only most of the runs on its side."""
    strays = np.average(model.owners[-1], weights=mixture.weights)
    return bool(model.evidence < 0 and strays > 0.5)


def _confusion(sightings: Sightings, shares: np.ndarray, excess: float) -> np.ndarray:
    """Return how far each transmitter's bearings may be pulled by those of its neighbours.

    A bearing given to the wrong one is about a deviation off, and more of them do not mend that.
    """
    deviation = np.sqrt(sightings.bearings / sightings.precision + excess)
    return shares * (shares.sum(axis=0) - shares) @ deviation / shares.sum(axis=1)


def solve(sightings: Sightings, bias: float) -> list[Transmitter]:
    """Return the transmitters, the most heard first. `bias` is a station's, in radians."""
    linked = strands(sightings)
    run_of = runs(sightings, linked)
    found = sightings.pooled(run_of)
    mixture = Mixture(found)
    model = mixture.search()
    points, shares = turns.assign(sightings, linked, run_of, model, mixture.neighbourhood)
    shares += 1e-9
    biases = np.hypot(bias, _confusion(sightings, shares, float(model.excess)))
    groups = [grouped(sightings, *each) for each in zip(shares, points, biases)]
    cases = probable_cases(groups)
    transmitters, stronger = [], [np.zeros(found.size)]
    for index in np.argsort(-model.shares[:-1]):
        place, own = posterior(groups[index], *cases, points[index]), model.owners[index]
        # A lasting reflection at one mast crosses another's line to a stronger transmitter. So
        # the range must remain without the runs that any one of those explains.
        weight = mixture.weights * (own > 0.5 * own.max())
        statuses = (
            _status(found, weight * (other < 0.2 * own) + 1e-15, place, float(model.excess))
            for other in stronger
        )
        status = (
            SCATTERED
            if _is_chance(model, mixture)
            else next((s for s in statuses if s != "ok"), "ok")
        )
        stronger.append(own)
        if status == IN_LINE:  # a stray that the point was fitted to is no bearing to show
            shares[index] *= _are_parallel(sightings, shares[index], float(model.excess)) + 1e-9
        is_mirrored = np.average(sightings.ambiguous, weights=shares[index]) > 0.5
        ambiguous = bool(is_mirrored) or _is_bare_crossing(found, mixture, own)
        transmitters.append(Transmitter(shares[index], points[index], place, status, ambiguous))
    return sorted(transmitters, key=lambda one: -(one.share @ sightings.bearings))
