import json

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcinv.errors import InputError
from hpcinv.io.segy.reader import describe, open_segy
from hpcinv.io.segy.writer import SegyWriter, write_segy

LINES = np.array([(i, j) for i in (10, 12, 14) for j in (5, 6, 7, 8)])
VALUES = np.arange(12 * 9, dtype=float).reshape(12, 9) - 50


def by_segyio(path, sample_format=5, endian="big", line_bytes=(189, 193), edit=lambda trace: {}):
    spec = segyio.spec()
    spec.format, spec.endian, spec.tracecount = sample_format, endian, len(LINES)
    spec.samples = 100 + 2.0 * np.arange(9)
    with segyio.create(path, spec) as file:
        for trace, numbers in enumerate(LINES):
            header = dict(zip(line_bytes, numbers.tolist(), strict=True))
            place = {71: -10, 73: 250 * header[line_bytes[0]], 77: 125 * header[line_bytes[1]]}
            file.header[trace] = header | place | {109: 100} | edit(trace)
            file.trace[trace] = VALUES[trace].astype(file.dtype)
    return path


def test_reference_files_read_as_expected(reference_data):
    expected = json.loads((reference_data / "formats/expected.json").read_text())
    names = [name for name in expected if name.startswith("segy/")]
    assert names
    for name in names:
        facts = describe(reference_data / "formats" / name)
        assert {key: facts.get(key) for key in expected[name]} == expected[name], name
        assert ("inlines" in facts) == ("inlines" in expected[name]), name


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("sample_format", [1, 2, 3, 5, 6, 8])
def test_formats_and_byte_orders(tmp_path, sample_format, endian):
    segy = open_segy(by_segyio(tmp_path / "a.sgy", sample_format, endian))
    assert np.array_equal(segy.read([7, 2], slice(3, 8)), VALUES[[7, 2], 3:8])
    assert segy.read([]).shape == (0, 9)
    assert segy.times == pytest.approx(0.1 + 0.002 * np.arange(9))
    assert segy.geometry.xy == pytest.approx(LINES * [25, 12.5])


@pytest.mark.parametrize("line_bytes", [(9, 21), (17, 13), (181, 185)])
def test_line_numbers_are_found_in_other_bytes(tmp_path, line_bytes):
    geometry = open_segy(by_segyio(tmp_path / "a.sgy", line_bytes=line_bytes)).geometry
    assert np.array_equal(geometry.lines, LINES)
    assert geometry.xy == pytest.approx(LINES * [25, 12.5])


def test_named_bytes_override_detection(tmp_path):
    path = by_segyio(tmp_path / "a.sgy", line_bytes=(233, 237))
    assert open_segy(path).geometry.lines is None
    assert np.array_equal(open_segy(path, line_bytes=(233, 237)).geometry.lines, LINES)


def test_dead_and_late_traces(tmp_path):
    edits = {3: {29: 2, 109: 0}, 4: {109: 104}}
    segy = open_segy(by_segyio(tmp_path / "a.sgy", edit=lambda trace: edits.get(trace, {})))
    on_time, dead, late = segy.read([2, 3, 4])
    assert on_time.tolist() == [*VALUES[2], 0, 0]
    assert late.tolist() == [0, 0, *VALUES[4]]
    assert not dead.any()


def test_truncation_names_the_trace(tmp_path):
    path = by_segyio(tmp_path / "a.sgy")
    path.write_bytes(path.read_bytes()[:-7])
    with pytest.raises(InputError, match=r"inside trace 12 .* truncated"):
        open_segy(path)


@pytest.mark.parametrize("endian", ["big", "little"])
def test_results_keep_the_headers_of_the_input(tmp_path, endian):
    source = open_segy(by_segyio(tmp_path / "a.sgy", 3, endian))
    writer = SegyWriter(tmp_path / "b.sgy", 0.1045, 0.0005, 4, "impedance", source.layout)
    writer.create()
    for traces in (np.array([9, 10, 11, 0, 4]), np.array([1, 2, 3, 5, 6, 7, 8])):
        writer.write(traces, VALUES[traces, :4] / 8)
    with segyio.open(writer.path, endian=endian) as file:
        assert np.array_equal(file.trace.raw[:], VALUES[:, :4] / 8)
        assert file.samples == pytest.approx([104.5, 105, 105.5, 106])
        assert file.ilines.tolist() == [10, 12, 14]
        assert file.header[5][73] == 3000


@settings(max_examples=150)
@given(
    edits=st.lists(st.tuples(st.integers(3200, 4200), st.integers(0, 255)), max_size=12),
    layout_edit=st.tuples(
        st.sampled_from([3216, 3220, 3221, 3225, 3504, 3505]), st.integers(0, 255)
    ),
    cut=st.sampled_from([None, None, None, 0, 3599, 3700, 4000]),
)
def test_damaged_files_are_read_or_refused(tmp_path_factory, edits, layout_edit, cut):
    path = tmp_path_factory.getbasetemp() / "damaged.sgy"
    write_segy(path, VALUES, 0.0, 0.004, LINES * 25.0, LINES)
    raw = bytearray(path.read_bytes())
    for place, value in [*edits, layout_edit]:
        raw[place] = value
    path.write_bytes(raw[:cut])
    try:
        facts = describe(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(facts["amplitude"]).all()
