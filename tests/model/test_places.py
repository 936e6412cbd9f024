import numpy as np
import pytest
from gnuradio.denm.model import places
from hypothesis import given
from hypothesis import strategies as st

latitudes, longitudes = st.floats(-89.999, 89.999), st.floats(-180, 180)


def test_vincentys_line_from_flinders_peak_to_buninyong():
    start = -(37 + 57 / 60 + 3.7203 / 3600), 144 + 25 / 60 + 29.5244 / 3600
    end = -(37 + 39 / 60 + 10.1561 / 3600), 143 + 55 / 60 + 35.3839 / 3600
    bearing = 306 + 52 / 60 + 5.37 / 3600
    assert places.between(*start, *end) == pytest.approx((54972.271, bearing), abs=1e-3)
    assert places.destination(*start, bearing, 54972.271) == pytest.approx(end, abs=1e-7)


@given(latitudes, longitudes, st.floats(0, 360), st.floats(10, 1e5))
def test_the_quick_functions_agree_with_the_geodesic(latitude, longitude, bearing, distance):
    end = places.destination(latitude, longitude, bearing, distance)
    east, north = places.east_north(latitude, longitude, *end)
    assert np.hypot(east, north) == pytest.approx(distance, rel=5e-5)
    assert abs((np.degrees(np.arctan2(east, north)) - bearing + 180) % 360 - 180) < 1e-4
    middle = places.interpolated(latitude, longitude, *end, 0.5)
    halfway = places.destination(latitude, longitude, bearing, distance / 2)
    assert places.between(*middle, *halfway)[0] < 1


def test_arguments_broadcast():
    latitude, longitude = places.destination(0, 179.99, [[90], [270]], [0, 1113.2, 2226.4])
    assert latitude.shape == (2, 3)
    assert longitude[:, 2] == pytest.approx([-179.99, 179.97])


def test_a_place_is_checked():
    assert places.checked(10, 350) == (10, -10)
    with pytest.raises(ValueError, match="latitude_deg must be a number from -90 to 90, not 91"):
        places.checked(91, 0)
