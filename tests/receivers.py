"""GPS receivers for the tests: sentences spelt out by hand, and a real gpsd on loopback."""

import contextlib
import functools
import operator
import shutil
import subprocess
import time

import pytest

from programs import free_port

NOON = 1_750_507_200  # 2025-06-21 12:00:00 UTC


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"


def rmc(second, course=90.0, knots=20.0, status="A", date="210625"):
    """The place is 52 N, 5 E and a hundredth of a minute for each second after noon."""
    clock = time.strftime("%H%M%S", time.gmtime(NOON + second))
    place = f"5200.000,N,005{second / 100:06.3f},E"
    return sentence(f"GPRMC,{clock},{status},{place},{knots},{course},{date},,")


def longitude_at(second):
    return 5 + second / 6000


@contextlib.contextmanager
def real_gpsd(log, seconds_a_sentence, port=None):
    """Yield the address of a gpsd that is fed the log once, after a client has had time to come."""
    if not (shutil.which("gpsfake") and shutil.which("gpsd", path="/usr/sbin:/usr/bin")):
        pytest.skip("gpsd and gpsfake are not installed")
    port = port or free_port()
    options = ["-1", "-q", "-P", str(port), "-c", str(seconds_a_sentence)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(["gpsfake", *options, str(log)], **quiet)
    try:
        yield f"gpsd://127.0.0.1:{port}"
    finally:
        process.terminate()
        process.wait(30)
