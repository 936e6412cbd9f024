"""A Kalman filter for one angle and its rate, in degrees and seconds."""

import math

_LEAST_SCATTER, _FIRST_SCATTER = 0.7, 2.0  # degrees, beyond a source's stated error
_FIRST_RATE = 5.0  # degrees a second: a car that passes at 200 m
_STEADINESS = 0.02  # the rate's variance grows by this each second, even at rest,
_AGILITY = 0.1  # and by this share of its square: what moves fast also turns or stops
_RATE_LASTS = 10.0  # seconds for which a rate is worth extrapolating
_ERRORS_LAST = 0.05  # seconds: sightings closer than this repeat each other's error
_MOST_DRIFT = 10.0  # degrees: a source that has moved further unseen cannot be recognised
_LEARNING = 0.15  # the newest sighting's weight in the scatter and the lag
_TAIL = 6  # Student's degrees of freedom: reflections give more outliers than a Gaussian has


class AngleFilter:
    """Also learns how far the sightings really scatter, and loosens when it lags behind them.

    `stretch` is how many degrees of this angle make one degree on the sky.
    """

    def __init__(
        self, angle: float, deviation: float, time: float, span: float, stretch: float = 1.0
    ) -> None:
        self.angle, self.rate, self.stretch = angle, 0.0, stretch
        self._time, self._span = time, span
        self._scatter, self._lag, self._last_miss = (_FIRST_SCATTER * stretch) ** 2, 0.0, 0.0
        self._last_stated = deviation**2
        self._variance, self._covariance = deviation**2 + self._scatter, 0.0
        self._rate_variance = (_FIRST_RATE * stretch) ** 2

    def _ahead(self, time: float) -> tuple[float, float, float, float]:
        """Return the angle at a time, its variance, its covariance with the rate, and that's."""
        wait = abs(time - self._time)
        step = math.copysign(_RATE_LASTS * math.expm1(-wait / _RATE_LASTS), time - self._time)
        growth = (_STEADINESS * self.stretch**2 + _AGILITY * self.rate**2) * wait
        covariance = self._covariance + step * self._rate_variance
        variance = self._variance + step * (self._covariance + covariance) + growth * step**2 / 3
        most = self._variance + (_MOST_DRIFT * self.stretch) ** 2
        covariance = (covariance + growth * step / 2) * min(1.0, most / variance)
        angle = self.angle + step * self.rate
        return angle, min(variance, most), covariance, self._rate_variance + growth

    def _noise(self, deviation: float) -> float:
        return deviation**2 + max(self._scatter, (_LEAST_SCATTER * self.stretch) ** 2)

    def miss(self, angle: float, time: float) -> float:
        return (angle - self._ahead(time)[0] + 180) % 360 - 180

    def evidence(self, angle: float, deviation: float, time: float) -> float:
        """Return the log of how much likelier a sighting is from here than from anywhere."""
        expected, variance, _, _ = self._ahead(time)
        miss, variance = (angle - expected + 180) % 360 - 180, variance + self._noise(deviation)
        sharpness = max(0.5 * math.log(self._span**2 / (2 * math.pi * variance)), 0.0)
        return sharpness - (_TAIL + 1) / 2 * math.log1p(miss**2 / (_TAIL * variance))

    def rate_differs(self, other: "AngleFilter") -> bool:
        return (self.rate - other.rate) ** 2 > 4 * (self._rate_variance + other._rate_variance)

    def update(self, angle: float, deviation: float, time: float) -> None:
        miss, wait = self.miss(angle, time), time - self._time
        if wait > 0:
            self.angle, self._variance, self._covariance, self._rate_variance = self._ahead(time)
            self._time = time
        noise, repeats = self._noise(deviation), _ERRORS_LAST / max(abs(wait), 1e-4)
        self._learn(miss, deviation**2, noise, abs(wait))
        total = self._variance + noise * max(repeats, 1.0) + min(wait, 0) ** 2 * self._rate_variance
        self.angle += miss * self._variance / total
        self.rate += miss * self._covariance / total
        self._rate_variance -= self._covariance**2 / total
        kept = 1 - self._variance / total
        self._variance, self._covariance = kept * self._variance, kept * self._covariance

    def _learn(self, miss: float, stated: float, noise: float, wait: float) -> None:
        """Misses that differ from each other are scatter. Misses that agree are a manoeuvre."""
        excess = ((miss - self._last_miss) ** 2 - stated - self._last_stated) / 2
        self._scatter += _LEARNING * (min(max(excess, -noise), 4 * noise) - self._scatter)
        self._last_miss, self._last_stated = miss, stated
        self._lag += 2 * _LEARNING * (miss - self._lag)
        if (surprise := self._lag**2 - noise - self._variance) > 0:
            share = min(wait / _ERRORS_LAST, 1.0)
            self._variance += share * surprise
            self._rate_variance += share * surprise / max(wait, 4 * _ERRORS_LAST) ** 2
