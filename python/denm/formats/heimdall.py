"""The frames and requests of Heimdall, KrakenSDR's acquisition server."""

import struct
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..model import checks
from ..streams.clock import Mark

HEADER_BYTES, MESSAGE_BYTES = 1024, 128
SYNC_WORD = struct.pack("<I", 0x2BF7B95A)
FIRST_REQUEST, NEXT_REQUEST, GOODBYE, ACCEPTED = b"streaming", b"IQDownload", b"q", b"FNSD"
MOST_CHANNELS, MOST_SAMPLES, MOST_PAYLOAD_BYTES = 32, 2**23, 2**29
TUNING_RANGE_HZ = (24e6, 1766e6)
GAINS_DB = (
    *(0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
    *(28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6),
)
_DATA, _DUMMY = 0, 1
# The fields of Header, with everything else skipped.
_LAYOUT = struct.Struct("<4xI20xI8xQ8xQI4xQ4xI12xII128sII4xI772x")


class Header(NamedTuple):
    frame_type: int
    channels: int
    frequency: int
    rate: int
    samples: int
    end_ms: int
    number: int
    bit_depth: int
    clipped: int
    """Bit m is set if channel m clipped."""
    gains: bytes
    is_aligned: int
    is_calibrated: int
    noise_source_on: int

    @property
    def payload_bytes(self) -> int:
        return self.channels * self.samples * 8

    @property
    def gains_db(self) -> list[float]:
        return [tenths / 10 for tenths in struct.unpack_from(f"<{self.channels}I", self.gains)]

    @property
    def flaw(self) -> str | None:
        """Why this frame must not be used, if it must not."""
        if self.frame_type == _DUMMY or self.samples == 0:
            return "the receiver is changing its settings"
        if self.frame_type != _DATA or self.noise_source_on:
            return "the receiver is calibrating"
        if self.is_aligned != 1 or self.is_calibrated != 1:
            return "the receiver's channels are not synchronised"
        return None

    def follows(self, previous: "Header | None") -> bool:
        """Whether this frame's samples carry on from those of the last frame used."""
        return previous is not None and (
            (self.number - previous.number) % 2**32 == 1
            and (self.frequency, self.rate) == (previous.frequency, previous.rate)
            and self.gains == previous.gains
        )

    def confirms(self, request: bytes) -> bool:
        """Whether the receiver has the frequency or the gains that a request asks for."""
        if request.startswith(b"FREQ"):
            return request[4:12] == struct.pack("<Q", self.frequency)
        return request[4:].startswith(self.gains[: 4 * self.channels])

    def difference(self, request: bytes) -> str:
        """Say how the receiver differs from a request that it does not confirm."""
        if request.startswith(b"FREQ"):
            (asked,) = struct.unpack_from("<Q", request, 4)
            return f"tuned to {self.frequency / 1e6:.10g} MHz, not {asked / 1e6:.10g} MHz"
        found, wanted = (
            "/".join(f"{gain:g}" for gain in (gains if len(set(gains)) > 1 else gains[:1]))
            for gains in (self.gains_db, self._replace(gains=request[4:]).gains_db)
        )
        return f"the gain is {found} dB, not {wanted} dB"

    def mark(self, offset: int) -> Mark:
        """Describe the frame's first sample, which follows a gap."""
        start = Fraction(self.end_ms, 1000) - Fraction(self.samples, self.rate)
        return Mark(offset, max(start, Fraction(0)), float(self.rate), float(self.frequency), True)


def parse_header(data: bytes | bytearray) -> Header:
    """Raises ValueError for anything that should not be trusted with an allocation."""
    if data[:4] != SYNC_WORD:
        raise ValueError(f"not a Heimdall frame: it starts {bytes(data[:4]).hex(' ')}")
    if len(data) != HEADER_BYTES:
        raise ValueError(f"a Heimdall header has {HEADER_BYTES} bytes, not {len(data)}")
    header = Header(*_LAYOUT.unpack(data))
    checks.whole("a frame's channel count", header.channels, 1, MOST_CHANNELS)
    longest = min(MOST_SAMPLES, MOST_PAYLOAD_BYTES // (8 * header.channels))
    checks.whole("a frame's length", header.samples, 0, longest)
    if header.samples:
        checks.whole("a frame's bit depth", header.bit_depth, 32, 32)
        checks.whole("a frame's sample rate", header.rate, 1, 10**10)
    return header


def _message(command: bytes, arguments: bytes = b"") -> bytes:
    return (command + arguments).ljust(MESSAGE_BYTES, b"\0")


def frequency_request(frequency: Any) -> bytes:
    """Heimdall checks nothing itself, and a frequency out of range can end it."""
    hertz = checks.number("frequency", frequency, *TUNING_RANGE_HZ)
    return _message(b"FREQ", struct.pack("<Q", round(hertz)))


def gain_request(gain_db: Any, channels: int) -> bytes:
    """Heimdall acknowledges a gain that its tuners lack, and ignores it."""
    gains = list(gain_db) if isinstance(gain_db, list | tuple | np.ndarray) else [gain_db]
    if len(gains) not in (1, channels) or 4 + 4 * channels > MESSAGE_BYTES:
        raise ValueError(f"gain_db must be one gain or {channels}, not {gain_db!r}")
    for gain in gains:
        if min(abs(checks.number("gain_db", gain) - valid) for valid in GAINS_DB) > 0.01:
            raise ValueError(f"gain_db must be one of {GAINS_DB}, not {gain!r}")
    tenths = [round(10 * gain) for gain in gains] * (channels // len(gains))
    return _message(b"GAIN", struct.pack(f"<{channels}I", *tenths))
