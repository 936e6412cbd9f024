"""Pins a release: `python tests/release/pin.py FOLDER`, run by that release's own Python.

The folder gets a description of all that the release offers, and one file of each kind that it
writes. Nothing in it is edited afterwards.
"""

import argparse
import contextlib
import inspect
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import yaml
from gnuradio import blocks, denm, gr
from gnuradio.denm.cli import main
from gnuradio.denm.cli.companion import blocks_folder
from gnuradio.grc.core.platform import Platform

ARRAY, FREQUENCY, TRUTH = "uca:5:0.12", 915e6, (70, 30)


def _parameters(function):
    return [
        f"{each.kind.name} {each.replace(annotation=each.empty)}"
        for each in inspect.signature(function).parameters.values()
    ]


def _members(owner):
    """Each public member of ours, with its parameters if it has any."""
    found = {"()": _parameters(owner)}
    for base in getattr(owner, "__mro__", ()):
        for name in vars(base) if base.__module__.startswith(denm.__name__) else ():
            is_for_scheduler = hasattr(gr.basic_block, name)
            if not name.startswith("_") and not is_for_scheduler:
                member = getattr(owner, name)
                found[name] = _parameters(member) if inspect.isroutine(member) else None
    return found


def names(wanted):
    return {name: _members(getattr(denm, name)) for name in wanted}


def _parser(command):
    seen = []

    def stop(parser, *arguments):
        seen.append(parser)
        raise SystemExit

    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", stop),
        contextlib.suppress(SystemExit),
    ):
        main([command])
    return seen[0]._subparsers._group_actions[0].choices


def flags(commands):
    return {
        command: {
            name: {"count": flag.nargs, "choices": [*(flag.choices or ())], "needed": flag.required}
            for flag in _parser(command)[command]._actions
            for name in flag.option_strings or ["positional"]
        }
        for command in commands
    }


def _ports(ports):
    return {
        port.get("id", "stream") if port["domain"] == "message" else "stream": {
            "type": port.get("dtype") if port["domain"] == "stream" else None,
            "needed": not port.get("optional"),
        }
        for port in ports
    }


def descriptions():
    found = [yaml.safe_load(path.read_text()) for path in blocks_folder().glob("*.block.yml")]
    return {
        block["id"]: {
            "parameters": {
                each["id"]: {
                    "default": each.get("default"),
                    "choices": each["options"] if each["dtype"] == "enum" else [],
                }
                for each in block.get("parameters", ())
            },
            "inputs": _ports(block.get("inputs", ())),
            "outputs": _ports(block.get("outputs", ())),
        }
        for block in found
    }


def _shape(value):
    """The kind of each PMT in a message, which a program that reads it relies on."""
    if pmt.is_pair(value) and not isinstance(pmt.to_python(value), dict):
        return {"car": _shape(pmt.car(value)), "cdr": _shape(pmt.cdr(value))}
    if isinstance(fields := pmt.to_python(value), dict):
        return {name: _shape(pmt.dict_ref(value, pmt.intern(name), value)) for name in fields}
    if pmt.is_vector(value):
        return {"first": _shape(pmt.vector_ref(value, 0))}
    kinds = ("null", "bool", "symbol", "integer", "uint64", "real", "tuple")
    kinds += ("c32vector", "f32vector", "f64vector")
    return next(kind for kind in kinds if getattr(pmt, f"is_{kind}")(value))


def messages():
    """Run the blocks on noise from a splitter, and describe the first of all that they send."""
    normal = np.random.default_rng(0).standard_normal((6, 2 * 20_000)).view(complex)
    start = gr.tag_utils.python_to_tag((0, pmt.intern("rx_time"), pmt.from_double(9), pmt.PMT_F))
    selector = denm.channel_selector(5, 1e5, FREQUENCY, 0, 4e4)
    finder = denm.direction_finder(ARRAY, FREQUENCY, 1, 2048)
    calibrator, covariance = denm.calibrator(ARRAY, FREQUENCY, window=2048), denm.covariance(5)
    graph, matrices, samples = gr.top_block(), blocks.vector_sink_c(25), blocks.vector_sink_c()
    for channel, row in enumerate(normal[5] + 0.1 * normal[:5]):
        graph.connect(blocks.vector_source_c(row, False, 1, [start]), (selector, channel))
        for sink in (finder, calibrator, covariance):
            graph.connect((selector, channel), (sink, channel))
    graph.connect(covariance, matrices)
    graph.connect(selector, samples)
    senders = dict.fromkeys(("doa", "display", "spectrum"), finder) | {"level": selector}
    senders |= dict.fromkeys(("report", "calibration"), calibrator)
    stores = {port: blocks.message_debug() for port in senders}
    for port, sender in senders.items():
        graph.msg_connect(sender, port, stores[port], "store")
    calibrator.set_max_noutput_items(1000)  # it skips what is waiting when it is triggered
    calibrator.calibrate()
    graph.run()
    found = {port: store.get_message(0) for port, store in stores.items()}
    found |= {str(tag.key): tag.value for tag in (*matrices.tags(), *samples.tags())}
    return {name: _shape(value) for name, value in found.items()}


def _save_flowgraph(path):
    """Have Companion save a flowgraph that replays the recording through most of the blocks."""
    platform = Platform(version=gr.version(), version_parts=("3", "10", "0"), prefs=gr.prefs())
    platform.build_library([*platform.config.block_paths, str(blocks_folder())])
    graph = platform.make_flow_graph()
    for name, value in {"id": "replay", "generate_options": "no_gui", "run_options": "run"}.items():
        graph.options_block.params[name].set_value(value)

    def add(kind, name, **settings):
        block = graph.new_block(f"denm_{kind}")
        for parameter, value in (settings | {"id": name}).items():
            block.params[parameter].set_value(value)
        return block

    add("array", "array", geometry="uca", count="5", radius="0.12")
    estimating = {"array": "array", "calibration": "calibration.json", "heading_deg": "100"}
    source = add("sigmf_source", "source", path="recording.sigmf-meta", channels="5")
    selector = add("channel_selector", "selector", sample_rate="1e6", bandwidth_hz="400e3")
    covariance = add("covariance", "covariance", channels="5", window="512")
    estimator = add("doa_estimator", "estimator", **estimating)
    finder = add("direction_finder", "finder", window="512", **estimating)
    sinks = [add("sigmf_sink", "recorder", path="copy", array="array")]
    sinks += [add("calibrator", "calibrator", array="array"), selector, covariance]
    listeners = [(finder, add("doa_log", "csv_log", path="log.csv"))]
    listeners += [(estimator, add("doa_log", "json_log", path="log.jsonl"))]
    listeners += [(finder, add("bearing_server", "server", port="0"))]
    graph.rewrite()
    for first, second in [*((source, sink) for sink in sinks), (selector, finder)]:
        for channel in range(5):
            graph.connect(first.sources[channel], second.sinks[channel])
    graph.connect(covariance.sources[0], estimator.sinks[0])
    for sender, listener in listeners:
        graph.connect(sender.get_source("doa"), listener.get_sink("doa"))
    graph.rewrite()
    platform.save_flow_graph(path, graph)


def run_flowgraph(folder):
    """Generate the program of `replay.grc`, and run it in that folder."""
    with tempfile.TemporaryDirectory() as scratch:
        compiler = ["-m", "gnuradio.denm", "companion", "--compile", scratch, "replay.grc"]
        for arguments, home in ((compiler, {"HOME": scratch}), ([f"{scratch}/replay.py"], {})):
            subprocess.run(
                [sys.executable, *arguments], cwd=folder, env=os.environ | home, check=True
            )


def _write_files():
    scene = ["--array", ARRAY, "--samples", "2048", "--phase-errors", "0", "40", "-75", "130", "10"]
    scene += ["--gain-errors", "0", "1", "-2", "0.5", "-1"]
    main(["simulate", "beacon", *scene, "--source", "10,0,30"])
    main(["calibrate", "beacon.sigmf-meta", "--beacon", "10", "0", "--out", "calibration.json"])
    main(["simulate", "recording", *scene, "--source", "{},{},15".format(*TRUTH)])
    graph, source = gr.top_block(), denm.sigmf_source("recording.sigmf-meta")
    sink = denm.sigmf_sink("calibrated", ARRAY, heading_deg=100, calibration="calibration.json")
    for channel in range(5):
        graph.connect((source, channel), blocks.head(8, 512), (sink, channel))
    graph.run()
    _save_flowgraph("replay.grc")
    run_flowgraph(".")
    for path in (*Path().glob("beacon.*"), *Path().glob("copy.*")):
        path.unlink()


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    _write_files()
    offered = {
        "names": names(denm.__all__),
        "flags": flags(_parser("doctor")),
        "blocks": descriptions(),
        "messages": messages(),
    }
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f' "{name}": {json.dumps(entries[name])}' for name in sorted(entries))
        + "\n}"
        for section, entries in offered.items()
    )
    Path("offered.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")
