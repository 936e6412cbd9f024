"""Results for the live page, and clients that read it."""

import asyncio
import contextlib
import http.client
import json
import os
import shutil
import sqlite3
import subprocess
from urllib.parse import urlsplit

import aiohttp
import numpy as np
from gnuradio.denm.model.result import Result, Source, TrackedSource

from programs import python_running

TUNER, RATE, DATE = 433.92e6, 1e6, 1.7e9
PLACE = {"latitude_deg": 52.0, "longitude_deg": 5.0, "heading_deg": 0.0, "position_status": "ok"}
_QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync")


def heard(number, frequency=TUNER, bearing=40.0, seconds=0.05, **fields):
    """A scanned, tracked result: 10 kHz wide, and 50 ms long about so many seconds in."""
    source = Source((360 - bearing) % 360, 12.0, bearing, 18.0, 1.5, 4.0, 0.99, False)
    result = Result((TrackedSource.of(source, number),), "ok", frequency, 500)
    timing = {"sample_offset": max(round((seconds - 0.025) * RATE), 0), "time": DATE + seconds}
    return result._replace(**timing | {"bandwidth_hz": 10e3, "sample_count": 50_000} | fields)


def power(row, *carriers, frequency=TUNER):
    """The spectrum of a tenth of a second, with these frequencies 30 dB over the noise."""
    power_db = np.full(1024, -60, np.float32)
    for carrier in carriers:
        power_db[round(512 + (carrier - frequency) / RATE * 1024)] = -30
    stretch = {
        "sample_offset": row * 100_000,
        "sample_count": 100_000,
        "time": DATE + row / 10 + 0.05,
    }
    return {"frequency_hz": frequency, "sample_rate": RATE, **stretch, "power_db": power_db}


def write_tiles(path, tiles, credit="<a href='x'>A &amp; B</a>"):
    """`tiles` maps (zoom, column, row from the south) to bytes."""
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO metadata VALUES ('attribution', ?)", [credit])
        rows = [(*where, data) for where, data in tiles.items()]
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    return path


def fetch(port, path, **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as link:
        link.request("GET", path, headers=headers)
        answer = link.getresponse()
        answer.body = answer.read()
        return answer


@contextlib.contextmanager
def serving_program(*arguments, **place):
    """Run Python, and yield the process and the link that it prints."""
    with python_running(*arguments, stdout=subprocess.PIPE, text=True, **place) as program:
        yield program, next(line for line in program.stdout if "The page is at" in line).split()[-1]


class Reader:
    """Speaks to the server as the page does."""

    def __init__(self, url, **options):
        self._loop, parts = asyncio.new_event_loop(), urlsplit(url)
        self.port = parts.port
        self._address, self._options = parts._replace(path="/updates").geturl(), options

    async def _open(self):
        self._session = aiohttp.ClientSession()
        try:
            self.socket = await self._session.ws_connect(self._address, **self._options)
        except BaseException:
            await self._session.close()
            raise

    def __enter__(self):
        self._loop.run_until_complete(self._open())
        return self

    def __exit__(self, *error):
        self._loop.run_until_complete(self._session.close())
        self._loop.close()

    def receive(self):
        return self._loop.run_until_complete(self.socket.receive(60))

    def send(self, text):
        self._loop.run_until_complete(self.socket.send_str(text))

    def say(self, text):
        self.send(text)
        return self.receive()

    def ask(self, **request):
        return self.say(json.dumps(request)).json()


@contextlib.contextmanager
def chromium(*flags):
    from playwright.sync_api import sync_playwright

    program = os.environ.get("DENM_CHROMIUM") or shutil.which("chromium")
    assert program, "chromium is not on the PATH: run scripts/setup test, or set DENM_CHROMIUM"
    with sync_playwright() as driver:
        arguments = ["--disable-gpu", "--disable-quic", *_QUIET, *flags]
        with contextlib.closing(
            driver.chromium.launch(executable_path=program, args=arguments)
        ) as browser:
            yield browser
