import contextlib

import numpy as np
import pytest
from gnuradio.denm.formats import heimdall
from hypothesis import given
from hypothesis import strategies as st

from fake_heimdall import counting_frame, frame


@given(
    st.integers(1, 32),
    st.integers(0, 2**21),
    st.integers(0, 2**32 - 1),
    st.integers(0, 2**64 - 1),
    st.tuples(st.integers(0, 4), st.booleans(), st.booleans(), st.booleans()),
)
def test_fields_are_read_from_their_places(channels, length, clipped, frequency, state):
    kind, delay, iq, noise = state
    options = {"length": length, "clipped": clipped, "noise_source": noise, "end_ms": 99}
    data = frame(np.zeros((channels, 0)), 7, frequency, 1200, kind, (delay, iq), **options)
    header = heimdall.parse_header(data)
    assert header[:7] == (kind, channels, frequency, 1200, length, 99, 7)
    assert (header.clipped, header.payload_bytes) == (clipped, 8 * channels * length)
    assert (header.flaw is None) == (state == (0, True, True, False) and length > 0)


@given(st.integers(0, 260), st.binary(max_size=40))
def test_a_damaged_header_is_refused_or_asks_for_bounded_memory(at, damage):
    data = bytearray(counting_frame(0)[:1024])
    data[at : at + len(damage)] = damage
    with contextlib.suppress(ValueError):
        header = heimdall.parse_header(data)
        assert data[:4] == bytes.fromhex("5ab9f72b") and header.payload_bytes <= 2**29


def test_requests_are_the_documented_bytes():
    assert heimdall.frequency_request(433.92e6) == b"FREQ\x00\x18\xdd\x19".ljust(128, b"\0")
    assert heimdall.gain_request(15.7, 2) == b"GAIN\x9d\0\0\0\x9d".ljust(128, b"\0")


@pytest.mark.parametrize("gain", [15, -1, np.nan, "high", [0, 0.9]])
def test_a_gain_that_heimdall_would_ignore_is_refused(gain):
    with pytest.raises(ValueError, match="gain_db"):
        heimdall.gain_request(gain, 5)
