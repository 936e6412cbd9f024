"""How the Antenna Array block reads in Companion, and what it takes for a length."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import denm, gr
from gnuradio.grc.core import Constants
from gnuradio.grc.core.platform import Platform

from programs import ROOT


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    """Return the array of an example whose variable `frequency` is 915e6, with these changes."""
    companion = Platform(version="3.10", version_parts=("3", "10", "0"), prefs=gr.prefs())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Constants, "CACHE_FILE", str(tmp_path_factory.mktemp("grc") / "cache"))
        companion.build_library([*companion.config.block_paths, str(ROOT / "grc")])

    def edit(**values):
        graph = companion.make_flow_graph(str(ROOT / "examples/simulated_headless.grc"))
        for name, value in values.items():
            graph.get_block("array").params[name].set_value(value)
        graph.rewrite()
        graph.validate()
        return graph.get_block("array")

    return edit


@pytest.mark.parametrize(
    ("geometry", "words"),
    [("kraken", "ring of 8"), ("ura", "grid of 4"), ("custom", "layout of 3")],
)
def test_other_blocks_show_the_array_in_words(edited, geometry, words):
    finder = edited(geometry=geometry).parent.get_block("finder")
    assert str(finder.params["array"].get_evaluated()) == words


@pytest.mark.parametrize("typed", ["0.24", "24e-2", "frequency / 3.8125e9", "{'r': 0.24}['r']"])
def test_a_length_is_shown_as_typed_and_used_as_a_number(edited, typed):
    block, scope = edited(radius=typed), {"denm": denm, "frequency": 915e6}
    assert block.is_valid() and block.params["radius"].get_evaluated() == typed
    exec(block.get_var_make(), scope | {"self": (graph := SimpleNamespace())})
    assert np.linalg.norm(graph.array.positions, axis=1) == pytest.approx(0.24)


@pytest.mark.parametrize("typed", ["0", "-0.24", "0,24", "24 cm", ""])
def test_companion_objects_to_what_is_no_length(edited, typed):
    assert not edited(radius=typed).is_valid()
