"""Two blocks repeat the estimator's parameters in their YAML, and must not drift apart."""

import inspect

import pytest
import yaml
from gnuradio import denm
from mako.template import Template

from programs import ROOT

OWN = {
    "direction_finder": ("window", "overlap", "averaging", "sample_rate"),
    "doa_estimator": ("snapshots",),
}


def description(name):
    return yaml.safe_load((ROOT / f"grc/denm_{name}.block.yml").read_text())


def shared_part(name):
    block = description(name)
    own = [each for each in block["parameters"] if each["id"] in OWN[name]]
    labels = tuple(each["label"].split()[0].rstrip(",") for each in own)

    def shared(lines):
        return [line for line in lines if not any(word in line for word in OWN[name])]

    return {
        "parameters": [each for each in block["parameters"] if each not in own],
        "ports": block["inputs"][1:] + block["outputs"],
        "asserts": shared(block["asserts"]),
        "make": shared(block["templates"]["make"].splitlines()[1:]),
        "callbacks": block["templates"]["callbacks"],
        "help": [
            line for line in block["documentation"].splitlines()[1:] if not line.startswith(labels)
        ],
    }


def test_both_blocks_describe_the_estimator_alike():
    assert shared_part("direction_finder") == shared_part("doa_estimator")


@pytest.mark.parametrize("name", OWN)
def test_every_parameter_has_a_field_that_reaches_the_block(name):
    takers = (getattr(denm, name), denm.Estimator, denm.SearchSettings)
    taken = {each for taker in takers for each in inspect.signature(taker).parameters}
    block = description(name)
    fields = {each["id"] for each in block["parameters"]}
    assert taken - {"options", "search"} <= fields
    call = Template(block["templates"]["make"]).render(**{each: f"<{each}>" for each in fields})
    for each in fields - {"array", "frequency"}:
        assert f"{each}=<{each}>" in call.replace("'", "")
