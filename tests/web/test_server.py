import contextlib
import json
import socket

import aiohttp
import numpy as np
import pmt
import pytest
from gnuradio import blocks, denm
from gnuradio.denm.blocks.support.fix_messages import situation_message
from gnuradio.denm.blocks.support.messages import to_message
from gnuradio.denm.model.fix import Fix, Situation
from gnuradio.denm.web import server
from gnuradio.denm.web.access import Access
from gnuradio.denm.web.addresses import links
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs import Graph, alone, post, radio_tags, wait_until
from pages import DATE, PLACE, TUNER, Reader, fetch, heard, power, write_tiles

TOKEN = "sixteen-letters-long"
PNG = b"\x89PNG and so on"


@contextlib.contextmanager
def serving(**options):
    page = denm.web_page(port=0, **options)
    with alone(page).running():
        yield page


def test_the_page_the_fixes_and_the_log_are_served(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("a,b\n")
    with serving(log=tmp_path / "log.csv") as page:
        post(page, "doa", to_message(heard(1, **PLACE)))
        post(page, "fixes", situation_message(Situation((Fix(52.1, 5.2, 30, 10, 0),))))
        wait_until(lambda: fetch(page.port, "/fixes.geojson").body.count(b'"Feature"') == 3)
        answer = fetch(page.port, "/fixes.geojson")
        assert answer.headers.get_content_type() == "application/geo+json"
        fix, _, route = json.loads(answer.body)["features"]
        assert fix["geometry"]["coordinates"] == [5.2, 52.1]
        assert route["geometry"]["coordinates"][0] == [5, 52]
        assert fetch(page.port, "/log").body == b"a,b\n"
        assert "default-src 'self'" in fetch(page.port, "/").headers["Content-Security-Policy"]
        for path in ("/page/../server.py", "/page/%2e%2e/server.py", "/leaflet/", "/tiles/1/0/0"):
            assert fetch(page.port, path).status == 404
    assert capsys.readouterr().out == f"The page is at http://127.0.0.1:{page.port}/\n"


@pytest.mark.parametrize("path", ["/", "/fixes.geojson", "/log", "/updates", "/tiles/1/0/0"])
def test_other_sites_and_strangers_are_refused(path):
    with serving() as page:
        for headers in ({"Host": "other.example"}, {"Origin": "http://other.example"}):
            assert fetch(page.port, path, **headers).status == 403
        assert fetch(page.port, path, Origin="http://127.0.0.1:1").status == 403
        assert fetch(page.port, path, Origin=page.url.rstrip("/")).status != 403
    with serving(token=TOKEN) as page:
        for query in ("", "?token=", f"?token={TOKEN}x", "?token=%C3%A9"):
            assert fetch(page.port, path + query).status == 403
        assert fetch(page.port, f"{path}?token={TOKEN}").status != 403


def test_another_site_cannot_open_the_socket_that_tunes():
    with serving() as page, pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        Reader(page.url, origin="https://other.example").__enter__()


def test_any_address_but_loopback_gets_a_token_in_its_link():
    assert [Access(host).token for host in ("127.0.0.1", "::1", "localhost")] == [None] * 3
    for host in ("0.0.0.0", "::", "192.0.2.1", "car.local"):
        access = Access(host)
        assert len(access.token) >= 16 and access.token != Access(host).token
        assert not access.admits("") and access.admits(access.token)
        assert all(
            link.endswith(f":80/?token={access.token}") for link in links(host, 80, access.token)
        )
        assert access.refusal({"Host": "192.0.2.1:80"}) is None
        assert access.refusal({"Host": f"{socket.gethostname()}.other.example"})


@given(st.sampled_from(["", "localhost", "127.0.0.1", "[::1]"]), st.text(".@:/#1x\n", max_size=6))
def test_no_other_name_passes_for_loopback(start, middle):
    assert Access("127.0.0.1").refusal({"Host": f"{start}{middle}x"})


def test_requests_become_commands_and_bad_ones_do_no_harm():
    page, graph = denm.web_page(port=0), Graph()
    tuned = graph.messages(page, "tune")
    with graph.running(), Reader(page.url) as reader:
        for text in ("{", "[]", '{"frequency": NaN}', '{"watch": 1}', "[" * 1000):
            assert reader.say(text).json()["refusal"]
        assert reader.ask(frequency="868.3")["refusal"] == ""
        assert wait_until(tuned) == [{"freq": 868.3e6, "tag": True}]
        assert reader.say(" " * 2 * server.LONGEST_REQUEST).type is not aiohttp.WSMsgType.TEXT
        assert fetch(page.port, "/").status == 200


def test_bad_messages_are_passed_over(caplog):
    wrong = [None, 1.5, "text", {"status": 3}, power(0) | {"sample_rate": 0.0}, pmt.PMT_T]
    wrong += [{"status": "ok", "gain_db": [np.nan], "latitude_deg": np.nan}]
    with serving() as page, Reader(page.url) as reader:
        for port in ("doa", "power", "fixes", "position", "receiver", "calibration", "status"):
            for value in wrong:
                post(page, port, value)
        post(page, "doa", to_message(heard(1)))
        assert wait_until(lambda: reader.ask()["emitters"])
    assert "ignored a message on power" in caplog.text


def test_a_flood_of_empty_results_hides_no_burst():
    page, empty = denm.web_page(port=0), to_message(heard(1)._replace(sources=()))
    for message in (*[empty] * 2000, to_message(heard(1)), *[empty] * 2000):
        post(page, "doa", message)
    with alone(page).running(), Reader(page.url) as reader:
        assert len(reader.ask()["emitters"]) == 1


def test_pages_are_limited_and_one_that_falls_silent_makes_room(monkeypatch):
    monkeypatch.setattr(server, "MOST_PAGES", 1)
    with serving() as page, Reader(page.url) as first:
        first.ask()
        with Reader(page.url) as second:
            assert second.receive().data == aiohttp.WSCloseCode.TRY_AGAIN_LATER
        monkeypatch.setattr(server, "PATIENCE", 0.5)
        assert first.ask()["health"]
        assert first.receive().type is not aiohttp.WSMsgType.TEXT
        monkeypatch.setattr(server, "PATIENCE", 60)
        with Reader(page.url) as third:
            assert third.ask()["health"]


def test_idle_connections_make_way_and_leave_the_pages_alone(monkeypatch):
    monkeypatch.setattr(server, "MOST_OTHER_CONNECTIONS", 4)
    with serving() as page, Reader(page.url) as reader, contextlib.ExitStack() as stack:
        reader.ask()
        address = ("127.0.0.1", page.port)
        idle = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(10)]
        assert all(fetch(page.port, "/").status == 200 for _ in range(2))
        with contextlib.suppress(ConnectionResetError):
            assert idle[0].recv(1) == b""
        assert reader.ask()["health"]


@pytest.mark.timeout(45)  # the server library would wait for a minute
def test_a_stalled_download_holds_up_neither_the_others_nor_the_end(tmp_path):
    with (tmp_path / "log").open("wb") as log:
        log.truncate(2**30)
    with socket.socket() as stalled, serving(log=tmp_path / "log") as page:
        stalled.connect(("127.0.0.1", page.port))
        stalled.sendall(b"GET /log HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert stalled.recv(12) == b"HTTP/1.1 200"
        assert fetch(page.port, "/").status == 200


def test_a_stalled_page_is_sent_nothing_and_then_catches_up():
    with serving() as page, Reader(page.url) as stalled, Reader(page.url) as reading:
        stalled.ask()
        for row in range(20):
            post(page, "power", power(row))
        wait_until(lambda: (reading.ask()["band"] or {}).get("end") == 20)
        assert len(stalled.ask()["rows"]) == 20


def test_one_antenna_gives_the_waterfall_and_an_ended_flowgraph_can_still_be_shown():
    page = denm.web_page(port=0, sample_rate=100e3, frequency=1e6)
    tone = np.exp(-2j * np.pi * np.arange(50_000) / 8)
    graph = Graph()
    graph.connect(blocks.vector_source_c(tone, tags=radio_tags(0, DATE, 100e3, TUNER)), page)
    graph.run()
    with pytest.raises(ConnectionRefusedError):
        fetch(page.port, "/")
    page.start()
    with Reader(page.url) as reader:
        shown = reader.ask()
    page.stop()
    assert (shown["band"]["centre_hz"], len(shown["rows"])) == (TUNER, 5)


def test_tiles_come_from_the_users_file_with_its_rows_turned_over(tmp_path):
    path = write_tiles(tmp_path / "my map?.mbtiles", {(2, 1, 3): PNG, (5, 0, 0): PNG})
    with serving(tiles=path) as page, Reader(page.url) as reader:
        assert fetch(page.port, "/tiles/2/1/0").body == PNG
        assert (
            fetch(page.port, "/tiles/2/1/3").status
            == fetch(page.port, "/tiles/99/1/3").status
            == 404
        )
        layer = reader.ask()["setting"]["tiles"]
        assert layer == {"address": None, "zooms": [2, 5], "credit": "A & B"}


def test_only_a_given_tile_server_is_let_into_the_page():
    with serving(tiles="https://{s}.tiles.example/{z}/{x}/{y}.png?key=1") as page:
        policy = fetch(page.port, "/").headers["Content-Security-Policy"]
    assert "img-src 'self' data: https://*.tiles.example;" in policy


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"host": ""}, "host"),
        ({"port": 70000}, "port"),
        ({"token": "short"}, "token"),
        ({"sample_rate": 1e6}, "frequency"),
        ({"tuning_range": (2e9, 1e9)}, "tuning_range"),
        ({"tiles": "https://tiles.example/map.png"}, "{z}"),
        ({"tiles": "https://a; script-src */{z}/{x}/{y}"}, "{z}"),
        ({"tiles": __file__}, "not an MBTiles file"),
    ],
)
def test_bad_settings_are_named(setting, words):
    with pytest.raises(ValueError) as refusal:
        denm.web_page(**{"port": 0} | setting)
    assert words in str(refusal.value)


def test_vector_tiles_and_a_busy_port_are_named(tmp_path):
    with pytest.raises(ValueError, match="vector tiles"):
        denm.web_page(port=0, tiles=write_tiles(tmp_path / "v.mbtiles", {(0, 0, 0): b"\x1f\x8b"}))
    with serving() as page, pytest.raises(OSError, match=f"cannot listen on .*:{page.port}"):
        denm.web_page(port=page.port)
