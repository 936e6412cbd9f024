"""Bearings on transmitters at known places, with the errors of the field."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from geographiclib.geodesic import Geodesic
from gnuradio import denm
from gnuradio.denm.model.result import TrackedSource

EARTH = Geodesic.WGS84


def place_at(origin, point):
    """A point is metres north + j east, along the geodesic."""
    end = EARTH.Direct(*origin, np.degrees(np.angle(point)), abs(point))
    return end["lat2"], end["lon2"]


def bearing_to(station, place):
    return EARTH.Inverse(*station, *place)["azi1"] % 360


def miss(fix, place):
    """Return the distance in metres, and the same as a multiple of the ellipse."""
    line = EARTH.Inverse(fix.latitude_deg, fix.longitude_deg, *place)
    along = line["s12"] * np.exp(1j * np.radians(line["azi1"] - fix.orientation_deg))
    return line["s12"], np.hypot(along.real / fix.semi_major_m, along.imag / fix.semi_minor_m)


def result_of(row, frequency_hz=433.92e6, station="car", track_id=None, **fields):
    """Return a row of `Hunt.bearings` as it leaves a Station that faces north."""
    latitude, longitude, bearing, std, time = map(float, row)
    source = denm.Source(-bearing % 360, 0.0, bearing, 20.0, std, 5.0, 1.0, False)
    sources = (source if track_id is None else TrackedSource.of(source, track_id),)
    place = {"latitude_deg": latitude, "longitude_deg": longitude, "heading_deg": 0.0}
    fields |= place | {"station": station, "position_status": "ok"}
    return denm.Result(sources, "ok", frequency_hz, 1024, 0, time, **fields)


def road(*corners, seconds=600):
    """Return a point a second, at an even speed."""
    along = np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
    return np.interp(np.linspace(0, along[-1], seconds), along, np.array(corners, complex))


def masts(*points, seconds=600):
    """Fixed stations, which report in turn."""
    return np.resize(np.array(points, complex), seconds)


@dataclass(frozen=True, eq=False)
class Hunt:
    route: np.ndarray
    transmitters: tuple
    turn_s: float = 6  # the mean, of turns of any length
    reflected: float = 0.0  # the share of stretches, of 8 s on average
    noise_deg: float = 3.0
    stated_deg: float = 3.0
    drift_deg: float = 0.0  # over 30 s, and not stated
    bias_deg: float = 0.0  # RMS, and not stated
    origin: tuple = (52.0, 5.0)

    def but(self, **changes):
        return replace(self, **changes)

    @functools.cached_property
    def places(self):
        return [place_at(self.origin, point) for point in self.transmitters]

    @functools.cached_property
    def stations(self):
        return np.array([place_at(self.origin, point) for point in self.route])

    @functools.cached_property
    def true_bearings(self):
        return np.array([[bearing_to(at, place) for place in self.places] for at in self.stations])

    def errors(self, rng):
        """Return each second's owner (-1 if reflected), its talker, and its error in degrees."""
        size = len(self.route)

        def stretches(mean):
            return np.cumsum(rng.random(size) < 1 / mean)

        talker = rng.integers(len(self.transmitters), size=size + 1)[stretches(self.turn_s)]
        error, owner = self.noise_deg * rng.standard_normal(size), talker.copy()
        mast = np.unique(self.route, return_inverse=True)[1]
        mast *= mast.max() < 10
        for own in (mast == one for one in np.unique(mast)):
            drift, kept = np.empty(size), np.exp(-1 / 30)
            value = rng.standard_normal()
            for second, push in enumerate(np.sqrt(1 - kept**2) * rng.standard_normal(size)):
                drift[second] = value = kept * value + push
            stretch = stretches(8)
            is_reflected = own & (rng.random(size + 1) < self.reflected)[stretch]
            error += own * (self.drift_deg * drift + self.bias_deg * rng.standard_normal())
            error += is_reflected * rng.uniform(15, 345, size + 1)[stretch]
            owner[is_reflected] = -1
        return owner, talker, error

    def bearings(self, seed=0):
        """Return a row a second: latitude, longitude, bearing, stated error and time."""
        _, talker, error = self.errors(np.random.default_rng(seed))
        seconds = np.arange(len(talker))
        taken = (self.true_bearings[seconds, talker] + error) % 360
        return np.c_[self.stations, taken, np.full(len(taken), self.stated_deg), seconds].tolist()

    def locator(self, seed=0, **settings):
        locator = denm.Locator(**settings)
        for row in self.bearings(seed):
            locator.add(*row)
        return locator
