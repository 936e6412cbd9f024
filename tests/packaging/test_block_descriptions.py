"""Each block's YAML, rendered by Companion's own code, makes the block and drives its setters."""

from types import SimpleNamespace

import pytest
import yaml
from gnuradio import denm, gr
from gnuradio.grc.core.platform import Platform
from PyQt5.QtWidgets import QApplication, QVBoxLayout

from programs import ROOT

DESCRIPTIONS = {path.name.split(".")[0]: path for path in (ROOT / "grc").glob("*.block.yml")}
NEEDS = {"denm_sigmf_sink": {"path": "new"}, "denm_sigmf_source": {"path": "old"}}
NEEDS |= {"denm_bearing_server": {"port": "0"}, "denm_calibrator": {"reference": "beacon"}}
NEEDS |= {"denm_kraken_source": {"frequency": "433e6", "gain_db": "15.7"}}
NEEDS |= {"denm_web_page": {"port": "0"}}


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "gnuradio.grc.core.Constants.CACHE_FILE", str(tmp_path_factory.mktemp("c") / "c")
        )
        patch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
        platform = Platform(version="3.10", version_parts=("3", "10", "0"), prefs=gr.prefs())
        platform.build_library([*platform.config.block_paths, str(ROOT / "grc")])
    return platform


def place(platform, key, **values):
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("graph")
    for kind, name, settings in (
        ("variable", "samp_rate", {"value": "1e6"}),
        *([] if key == "denm_array" else [("denm_array", "denm_array_0", {})]),
        (key, "block", values),
    ):
        block = graph.new_block(kind)
        for parameter, value in (settings | {"id": name}).items():
            block.params[parameter].set_value(value)
    graph.rewrite()
    graph.validate()
    return block, [text for _, text in block.iter_error_messages() if "not connected" not in text]


@pytest.mark.parametrize("key", sorted(DESCRIPTIONS.keys() - {"denm_array"}))
def test_the_block_is_made_and_every_callback_runs(platform, tmp_path, monkeypatch, command, key):
    monkeypatch.chdir(tmp_path)
    command("simulate", "old", "--array", "uca:5:0.1", "--samples", 10)
    block, errors = place(platform, key, **NEEDS.get(key, {}))
    assert errors == []
    holder = SimpleNamespace(application=QApplication.instance() or QApplication([]))
    holder.top_layout = QVBoxLayout()
    scope = {
        "denm": denm,
        "self": holder,
        "samp_rate": 1e6,
        "denm_array_0": denm.Array.uca(5, 0.12),
    }
    exec(f"self.block = {block.templates.render('make')}", scope)
    for callback in block.get_callbacks():
        exec(callback, scope)
    assert "to_basic_block" in vars(holder.block), "a block must call keep_alive"
    made = holder.block.to_basic_block()
    for ports, names, signature in (
        (block.sinks, made.message_ports_in(), made.input_signature()),
        (block.sources, made.message_ports_out(), made.output_signature()),
    ):
        assert sum(port.domain == "stream" for port in ports) == signature.max_streams()
        assert all(port.key in str(names) for port in ports if port.domain == "message")


@pytest.mark.parametrize("geometry", ["uca", "kraken", "ura", "ula", "file", "custom"])
def test_the_array_has_as_many_elements_as_companion_draws_ports(platform, tmp_path, geometry):
    (tmp_path / "it's.csv").write_text("".join(f"{m * 0.1},{m % 2}\n" for m in range(5)))
    block, errors = place(
        platform, "denm_array", geometry=geometry, path=str(tmp_path / "it's.csv")
    )
    scope = {"denm": denm, "self": SimpleNamespace()}
    exec(block.get_var_make(), scope)
    assert errors == [] and len(scope["block"]) == len(block.parent.namespace["block"])


def test_companion_objects_to_too_many_sources(platform):
    assert "Assertion" in place(platform, "denm_direction_finder", num_sources="5")[1][0]


def test_every_public_block_is_described_and_listed():
    listed = yaml.safe_load((ROOT / "grc/denm.tree.yml").read_text())["[DENM]"]
    in_tree = {key for group in listed for keys in group.values() for key in keys}
    public = {f"denm_{name}" for name in denm.__all__ if name.islower() and name != "load_array"}
    assert in_tree == DESCRIPTIONS.keys() == public | {"denm_array"}
