import base64
import contextlib
import json

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from gnuradio.denm.model.fix import BearingLine, Fix, Situation
from gnuradio.denm.model.positions import Position
from gnuradio.denm.model.result import Source, TrackedSource
from gnuradio.denm.streams.clock import Mark
from gnuradio.denm.web.controls import Controls
from gnuradio.denm.web.spectra import Spectra
from gnuradio.denm.web.view import View
from gnuradio.denm.web.waterfall import Power
from hypothesis import given
from hypothesis import strategies as st

from pages import DATE, PLACE, RATE, TUNER, heard, power


class Watched(View):
    """A view on a clock that the test moves."""

    def __init__(self, offset_hz=None, ports=("tune", "watch")):
        controls, self.now = Controls((24e6, 1766e6), (0, 12.5, 20.7), 12.5e3, offset_hz), 0.0
        controls.ports = set(ports)
        super().__init__(controls, lambda: self.now)

    def add_rows(self, rows, *carriers, **changes):
        for row in rows:
            self.add_power(Power.from_dict(power(row, *carriers) | changes))

    def later(self, seconds=0.2, seen=None):
        self.now += seconds
        return json.loads(self.update({} if seen is None else seen))

    def health(self, seconds=0.2):
        return {topic: (level, text) for topic, level, text in self.later(seconds)["health"]}


def test_an_emitter_is_listed_and_goes_stale_and_is_forgotten():
    view = Watched()
    view.add_result(heard(7, 434.075e6, bearing=90))
    view.add_result(heard(None, 434.2e6))
    (shown,) = view.later()["emitters"]
    words = [shown[name] for name in ("number", "frequency", "bearing", "elevation", "level")]
    assert words == [7, "434.075", "90.0° ± 1.5", "12° ± 4", "18 dB"]
    assert shown["at"] == pytest.approx([78 / 90, 0], abs=1e-3)
    assert (shown["heard"], shown["stale"]) == ("now", False)
    (shown,) = view.later(12)["emitters"]
    assert (shown["heard"], shown["stale"]) == ("12 s ago", True)
    view.later(60)
    view.add_result(heard(8))
    assert [(one["number"], one["gone"]) for one in view.later()["emitters"]] == [
        (8, False),
        (7, True),
    ]
    assert view.later(3600)["emitters"] == []


def test_results_from_a_flowgraph_without_a_tracker_are_numbered():
    view = Watched()
    for index in range(6):
        result = heard(None, seconds=index / 4)
        view.add_result(result._replace(sources=(Source(*result.sources[0]),)))
    assert [emitter["number"] for emitter in view.later()["emitters"]] == [1]


@pytest.mark.parametrize("untimed", [{}, {"time": None}])
def test_a_late_result_colours_the_rows_and_columns_of_its_emission(untimed):
    view = Watched()
    view.add_rows(range(40), TUNER + 250e3, **untimed)
    view.add_result(heard(1, TUNER + 250e3, 123, seconds=1.25, **untimed))
    shown = view.later()
    assert shown["patches"] == [[12, 12, 0.745, 0.755, 123]]
    assert np.frombuffer(base64.b64decode(shown["rows"][12]), np.uint8).argmax() == 768


def test_each_page_gets_each_row_once_and_a_retune_starts_afresh():
    view, seen = Watched(), {}
    view.add_rows(range(5))
    assert len(view.later(seen=seen)["rows"]) == 5
    view.add_rows(range(5, 7))
    assert (len(view.later(seen=seen)["rows"]), len(view.later()["rows"])) == (2, 7)
    view.add_rows([7], frequency_hz=868e6)
    assert len(view.later()["rows"]) == 1


@pytest.mark.parametrize("longitude", [5.0, 179.99])
def test_a_line_runs_along_its_bearing_and_only_with_a_heading(longitude):
    view, place = Watched(), PLACE | {"longitude_deg": longitude}
    view.add_result(heard(1, bearing=70, **place))
    view.add_result(heard(2, **place | {"heading_deg": None, "position_status": "no heading"}))
    true, relative = view.later()["emitters"]
    start, end = true["line"]
    assert Geodesic.WGS84.Inverse(*start, *end)["azi1"] == pytest.approx(70, abs=0.01)
    assert 0 < end[1] - start[1] < 1
    assert (relative["line"], relative["remarks"]) == (None, ["not from true north"])


def test_each_fix_goes_to_its_own_emitter_on_a_shared_channel():
    view = Watched()
    for number, frequency, bearing in ((1, TUNER, 40), (2, TUNER, 200), (3, 434.3e6, 41)):
        view.add_result(heard(number, frequency, bearing, **PLACE))
    lines = (
        BearingLine(52, 5, 199, 1, 11, TUNER, DATE),
        BearingLine(52, 5, 41, 1, 12, TUNER, DATE),
        BearingLine(52, 5, 41, 1, 13, 434.3e6, DATE, status="no range: standing still"),
    )
    fixes = (Fix(51.99, 4.99, 30, 10, 20, 11, TUNER), Fix(52.01, 5.01, 1500, 90, 40, 12, TUNER))
    view.set_situation(Situation(fixes, lines))
    assert [emitter["fix"] for emitter in view.later()["emitters"]] == [
        "Fix 52.01000, 5.01000 ± 1.5 km",
        "Fix 51.99000, 4.99000 ± 30 m",
        "No range: standing still",
    ]


def test_each_state_is_worded_and_silence_is_noticed():
    view = Watched()
    assert view.health()["GPS"] == ("unknown", "Not reported")
    view.add_rows([0])
    view.add_receiver({"status": "ok", "calibrated": True, "clipped": 0b101, "gain_db": [12.5]})
    view.add_position(Position(DATE, 52, 5, 90, 10))
    assert view.health() == {
        "Radio": ("good", "Streaming 1 MS/s"),
        "Calibration": ("good", "Locked"),
        "Clipping": ("bad", "Channel 0, 2: lower the gain"),
        "GPS": ("good", "90° at 36 km/h"),
    }
    health = view.health(20)
    assert health["Radio"] == ("bad", "No samples for 20 s")
    assert health["GPS"] == ("bad", "No position for 20 s")
    assert health["Clipping"] == health["Calibration"] == ("unknown", "Not reported")
    assert view.later()["silent"] and view.later()["stations"][0]["stale"]
    view.add_receiver({"status": "cannot connect", "calibrated": False, "sample_rate": 2.4e6})
    assert view.health()["Radio"] == ("bad", "Cannot connect")
    assert "sends 2.4 MS/s" in view.later()["notices"][0]


def test_a_notice_lasts_while_it_holds():
    view = Watched()
    view.add_result(heard(1, status="dead channel 2"))
    view.add_status(("status", "cannot reach gpsd"))
    assert view.later()["notices"] == ["Dead channel 2", "Cannot reach gpsd"]
    assert view.later(60)["notices"] == ["Cannot reach gpsd"]
    view.add_status(("status", "ok"))
    assert view.later()["notices"] == []


def test_what_a_new_page_is_sent_stops_growing():
    view, sizes = Watched(), []
    for step in range(1, 12_001):
        view.now += 0.01
        view.add_rows([step] * (step % 10 == 0))
        place = PLACE | {"latitude_deg": 10 + step / 1000, "station": f"car {step % 40:02}"}
        view.add_result(heard(10**5 + step, seconds=step / 10, status=f"fault {step}", **place))
        sizes += [len(view.update({})) for _ in range(step % 6000 == 0)]
    assert sizes[1] < 1.02 * sizes[0] < 1e6


@pytest.mark.parametrize("typed", ["868.3", "868,3", " 868.3 MHz", "868300k", "0.8683G", "868,300"])
def test_a_frequency_is_read_as_people_type_it(typed):
    assert Watched().command("frequency", typed).content["freq"] == 868.3e6


def test_a_gain_takes_the_nearest_step_and_a_wrong_request_says_why():
    assert Watched().command("gain", "19").content["gain_db"] == 20.7
    with pytest.raises(ValueError, match="from 24 to 1766 MHz"):
        Watched().command("frequency", "5000")
    with pytest.raises(ValueError, match="does not let the page"):
        Watched(ports=()).command("frequency", "433")


def test_a_watched_channel_fits_its_emitter_and_the_band():
    scanner, selector = Watched(), Watched(offset_hz=0.0)
    for view in (scanner, selector):
        view.add_rows([0])
        view.add_result(heard(1, 434e6, bandwidth_hz=100e3))
    assert scanner.command("watch", 434e6).content == {"watch": [[434e6, 100e3]]}
    assert scanner.command("watch", None).content == {"watch": []}
    assert selector.command("watch", TUNER + RATE / 2).content == {"offset_hz": 493_750}


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.text("0149.,eM -"),
    st.lists,
)


@given(st.sampled_from(["frequency", "gain", "watch", "other"]), ANYTHING)
def test_any_request_is_refused_or_gives_a_command_in_range(name, value):
    view = Watched()
    view.add_rows([0])
    try:
        content = view.command(name, value).content
    except ValueError:
        return
    assert 24e6 <= content.get("freq", TUNER) <= 1766e6 and content.get("gain", 0) in (
        0,
        12.5,
        20.7,
    )
    assert all(abs(centre - TUNER) < RATE / 2 for centre, _ in content.get("watch", ()))


EXTREME = st.floats(-1e299, 1e299)


@given(st.lists(EXTREME, min_size=12, max_size=12), st.floats(-90, 90), st.floats(-180, 180))
def test_no_result_or_fix_can_spoil_the_page_for_the_others(numbers, latitude, longitude):
    view, place = Watched(), PLACE | {"latitude_deg": latitude, "longitude_deg": longitude}
    view.add_rows([0])
    view.add_result(heard(1))
    source = TrackedSource.of(Source(*numbers[:7], False), 2)
    fields = dict(zip(("frequency_hz", "bandwidth_hz", "time"), numbers[7:]))
    line = BearingLine(latitude, longitude, 0, 1, status=5)
    with contextlib.suppress(ValueError, OverflowError), np.errstate(all="ignore"):
        view.add_result(heard(2, **place)._replace(sources=(source,), **fields))
        view.set_situation(Situation((Fix(latitude, longitude, *numbers[9:]),), (line,)))
    assert view.later()["emitters"][0]["number"] == 1


@given(st.integers(1, 5000))
def test_the_spectrum_does_not_depend_on_how_the_stream_is_cut(piece):
    rate, rows = 50_000, []
    samples = np.exp(2j * np.pi * 0.25 * np.arange(15_000)).astype(np.complex64)
    samples[7000] = np.nan
    spectra, offset = Spectra(rate, TUNER, rows.append), 0
    while offset < len(samples):
        count = min(max(piece, 20), spectra.room(offset))
        marks = [Mark(10_000, frequency=868e6)] * (offset == 10_000)
        spectra.feed(offset, samples[offset : offset + count], marks)
        offset += count
    assert [row.frequency_hz for row in rows] == [TUNER, TUNER, 868e6]
    for row in rows[::2]:  # four transforms, each summing a Blackman window
        assert row.power_db.argmax() == 768
        assert row.power_db.max() == pytest.approx(10 * np.log10(4 * (0.42 * 1024) ** 2), abs=0.02)
    view = Watched()
    view.add_power(rows[1])
    assert len(view.later()["rows"]) == 1
