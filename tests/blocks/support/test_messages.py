import importlib.util

import numpy as np
import pmt
import pytest
from gnuradio.denm.blocks.support.internals import packing
from gnuradio.denm.blocks.support.messages import to_message, to_result
from gnuradio.denm.model.result import Result, Source, TrackedSource
from hypothesis import given
from hypothesis import strategies as st

numbers, counts = st.floats(-1e12, 1e12), st.integers(0, 2**62)
texts = st.text(st.characters(codec="utf-8"), max_size=20)
plain = st.builds(Source, *[numbers] * 7, st.booleans())
sources = plain | st.builds(TrackedSource.of, plain, st.none() | counts)
optional = [counts, None, numbers, numbers, counts, texts, numbers, numbers, numbers, texts]
results = st.builds(
    Result,
    st.lists(sources, max_size=3).map(tuple),
    texts,
    numbers,
    *(counts if kind is None else st.none() | kind for kind in optional),
)


def field(message, name):
    return pmt.dict_ref(message, pmt.intern(name), pmt.PMT_NIL)


@given(results)
def test_a_result_travels_whole(result):
    message = to_message(result)
    assert pmt.to_python(message) == result.to_dict()
    assert to_result(message).to_dict() == result.to_dict()
    assert to_result(pmt.to_pmt(result.to_dict())).to_dict() == result.to_dict()


def test_numpy_scalars_and_long_texts_travel():
    source = Source(*np.arange(7, dtype=np.float32), np.True_)
    result = Result((source,), "é" * 2000, np.float64(1e8), np.int64(5))
    assert to_result(to_message(result)) == result


def test_an_offset_that_fits_a_long_stays_one():
    message = to_message(Result((), "ok", 1e8, 1, packing.LARGEST_LONG))
    assert pmt.to_long(field(message, "sample_offset")) == packing.LARGEST_LONG


@pytest.mark.parametrize("offset", [2**40, np.int64(2**40)])
def test_an_offset_survives_a_long_of_32_bits(monkeypatch, offset):
    monkeypatch.setattr(packing, "LARGEST_LONG", 2**31 - 1)
    message = to_message(Result((), "ok", 1e8, 1, offset))
    assert pmt.is_uint64(field(message, "sample_offset"))
    assert pmt.to_python(message)["sample_offset"] == to_result(message).sample_offset == 2**40


@pytest.mark.parametrize("deserialise", [lambda data: pmt.PMT_NIL, lambda data: 1 / 0])
def test_another_wire_format_falls_back_to_the_public_way(monkeypatch, deserialise):
    monkeypatch.setattr(pmt, "deserialize_str", deserialise)
    fresh = importlib.util.module_from_spec(packing.__spec__)
    packing.__spec__.loader.exec_module(fresh)
    fields = Result((Source(*range(7), True),), "ok", 1e8, None, 2**40, station="A").to_dict()
    assert pmt.to_python(fresh.to_pmt(fields)) == fresh.from_pmt(fresh.to_pmt(fields)) == fields


def test_this_gnu_radio_takes_the_fast_way(monkeypatch):
    monkeypatch.delattr(pmt, "dict_add")
    monkeypatch.delattr(pmt, "to_python")
    assert packing.from_pmt(packing.to_pmt({"a": [1.5, 2]})) == {"a": [1.5, 2]}


values = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**63 - 1) | numbers | texts | st.just(1j),
    lambda inner: (
        st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(texts | counts, inner)
    ),
    max_leaves=8,
)


@given(values)
def test_any_message_is_read_as_gnu_radio_reads_it(value):
    message = pmt.to_pmt(value)
    assert packing.from_pmt(message) == pmt.to_python(message)
    with pytest.raises(ValueError, match="expected a result"):
        to_result(message)


@pytest.mark.parametrize("name", ["status", "frequency_hz", "sample_offset", "time", "station"])
def test_a_field_that_is_not_a_number_is_refused(name):
    with pytest.raises(ValueError, match="expected a result"):
        to_result(pmt.to_pmt(Result((), "ok", 1e8, 1).to_dict() | {name: float("nan")}))
