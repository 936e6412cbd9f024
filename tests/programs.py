"""Other processes that the tests run."""

import contextlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def run(*arguments, **options):
    done = subprocess.run([*map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@contextlib.contextmanager
def python_running(*arguments, **options):
    """It must still be running at the end, and must then stop when asked."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], **options)
    try:
        yield process
        assert process.poll() is None
        process.terminate()
        assert process.wait(30) == 0
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def virtual_screen():
    reader, writer = os.pipe()
    options = ["-displayfd", str(writer), "-screen", "0", "1280x900x24", "-nolisten", "tcp"]
    server = subprocess.Popen(["Xvfb", *options, "-noreset"], pass_fds=[writer])
    os.close(writer)
    try:
        with os.fdopen(reader) as announcement:
            display = f":{int(announcement.readline())}"
        yield {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
    finally:
        server.terminate()
        server.wait()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def json_lines(path):
    """Return the whole lines of a log that may still be growing."""
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]
