"""Recordings as other programs write them, made without the project's own writers."""

import json
import struct

import numpy as np


def parts_of(x):
    """Return the interleaved I and Q of every channel, a row for each instant."""
    return np.stack([x.T.real, x.T.imag], -1).astype(float).reshape(x.shape[1], -1)


def quantised(parts, dtype):
    kind, bits = np.dtype(dtype).kind, 8 * np.dtype(dtype).itemsize
    if kind == "f":
        return parts.astype(dtype)
    limits = np.iinfo(dtype)
    codes = np.rint((parts + (kind == "u")) * 2 ** (bits - 1))
    return np.clip(codes, limits.min, limits.max).astype(dtype)


def write_sigmf(base, x, datatype="cf32_le", captures=None, **fields):
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    order = ">" if datatype.endswith("be") else "<"
    quantised(parts_of(x), f"{order}{kind}{bits // 8}").tofile(f"{base}.sigmf-data")
    info = {"core:datatype": datatype, "core:version": "1.0.0", "core:num_channels": len(x)}
    document = {"global": info | fields, "captures": captures or [], "annotations": []}
    base.with_suffix(".sigmf-meta").write_text(json.dumps(document))
    return base.with_suffix(".sigmf-meta")


def write_collection(path, names, **fields):
    streams = [{"name": name, "hash": ""} for name in names]
    path.write_text(json.dumps({"collection": {"core:streams": streams} | fields}))
    return path


def write_wav(path, tracks, rate=48_000):
    """With a chunk of odd length before the samples, and another after them."""
    width, size = tracks.shape[1], tracks.itemsize
    code = 3 if tracks.dtype.kind == "f" else 1
    form = struct.pack("<HHIIHH", code, width, rate, rate * width * size, width * size, 8 * size)
    chunks = {b"fmt ": form, b"auxi": bytes(37), b"data": tracks.tobytes(), b"JUNK": b"x" * 40}
    body = b"".join(
        name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)
        for name, data in chunks.items()
    )
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body)
    return path
