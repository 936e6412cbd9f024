"""The examples for USRPs and Soapy, run against stand-ins."""

import sys
from pathlib import Path

import pytest
from gnuradio import uhd

from programs import json_lines, run
from signals import worst_error
from stand_in_radios import STRETCH, Usrp

WINDOW = 32768


@pytest.mark.parametrize(
    ("name", "kind", "elevation", "rate"),
    [
        ("usrp_b210", "b210", 0, 1e6),
        ("usrp_n310", "n310", 30, 1.25e6),
        ("usrp_networked", "ubx", 30, 1e6),
        ("usrp_twinrx", "twinrx", 30, 1e6),
        ("soapy_pair", "timed", 0, 1e6),
        ("soapy_pair", "untimed", 0, None),
        ("soapy_pair", "untagged", 0, None),
    ],
)
def test_a_radio_calibrates_and_rides_out_overflows(place, name, kind, elevation, rate):
    log, session = place["cwd"] / "log.jsonl", Path(__file__).with_name("radio_session.py")
    output = run(sys.executable, session, name, kind, log, **place)
    results = json_lines(log)
    assert worst_error(results[-1]["sources"], [(70, elevation)]) < 0.3
    assert {result["frequency_hz"] for result in results} == {915e6}
    period = WINDOW if kind == "untagged" else STRETCH
    assert all(result["sample_offset"] % period % WINDOW == 0 for result in results)
    for result in results:
        stretch, within = divmod(result["sample_offset"] + WINDOW / 2, STRETCH)
        assert result["time"] == (rate and pytest.approx(2 * stretch + within / rate))
    is_stored = any(place["cwd"].glob("*.json"))
    assert is_stored == ("repeatable" in output), "a stored calibration must hold at the next start"


def usrp(kind, address="", channels=2):
    return Usrp(kind, address, uhd.stream_args("fc32", channels=list(range(channels))))


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: usrp("b210").set_antenna("RX1", 0), "antenna"),
        (lambda: usrp("n310").set_antenna("RX1", 0), "antenna"),
        (lambda: usrp("n310").set_lo_export_enabled(False, uhd.ALL_LOS, 0), "LO export"),
        (lambda: usrp("b210").set_center_freq(915e6, 2), "channel 2"),
        (lambda: usrp("b210", "serial0=A,serial1=B", 4), "single B2XX"),
        (lambda: usrp("b210", "master_clock_rate=200e6"), "clock rate"),
        (lambda: usrp("b210", "addr=192.168.10.2"), "no devices"),
    ],
)
def test_the_stand_in_refuses_what_uhd_refuses(mistake, cause):
    with pytest.raises(RuntimeError, match=cause):
        mistake()


@pytest.mark.parametrize(("boards", "is_repeatable"), [((), False), ((uhd.ALL_MBOARDS,), True)])
def test_a_command_time_reaches_only_the_first_device_by_default(boards, is_repeatable):
    pair = usrp("ubx", "addr0=first,addr1=second", 4)
    pair.set_command_time(uhd.time_spec(2.0), *boards)
    for channel in range(4):
        pair.set_center_freq(2e9, channel)
    assert pair.is_repeatable() == is_repeatable
    assert not pair.is_coherent()
