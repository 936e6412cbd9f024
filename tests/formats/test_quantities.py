import contextlib

import pytest
from gnuradio.denm.cli import typed
from gnuradio.denm.formats.quantities import HERTZ, METRES, parse_quantity
from hypothesis import given
from hypothesis import strategies as st


@pytest.mark.parametrize(
    "text",
    [
        *("433.92M", "433.92 MHz", "433.92mhz", "433,92 MHz", "0.43392G", "433920k", "4.3392E8"),
        *("433,920,000", "433.920.000", "433 920 000 Hz", "433_920_000", " 433.92\u00a0MHz"),
    ],
)
def test_spellings_of_one_frequency(text):
    assert parse_quantity(text, HERTZ) == 433.92e6


@pytest.mark.parametrize(
    "text", ["", "M", "nan", "inf", "1e999", "4.3.2", "2 MHzz", "1,2,3", "2,400M"]
)
def test_what_is_no_frequency_or_may_be_two(text):
    with pytest.raises(ValueError, match=f"'{text}'"):
        parse_quantity(text, HERTZ)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_plain_number_is_what_python_makes_of_it(value):
    assert parse_quantity(repr(value), HERTZ) == value


@given(st.text("0123456789.,+-eE _'mkc\u00b2\u0663", max_size=12))
def test_any_text_gives_a_number_or_a_message(text):
    with contextlib.suppress(ValueError):
        assert abs(parse_quantity(text, METRES)) < float("inf")


def test_counts_and_lists():
    assert [typed.count(text) for text in ("1e4", "10k", "10_000", "-1")] == [10**4] * 3 + [-1]
    assert typed.count(str(2**62 - 1)) == 2**62 - 1
    assert typed.channel_list("0, 4-2,6-7") == [0, 4, 3, 2, 6, 7]
