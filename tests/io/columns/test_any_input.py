"""Properties of the parsers."""

import contextlib
import csv
import gzip
import io

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from planner import InputError, read_demand, read_popularity, read_sites
from planner.arrays import TEXT
from planner.io.columns.numbers import angle, angles, number
from planner.io.formats.arrow import ArrowRows, decimals, to_text
from planner.io.formats.formulas import shielded, unshielded

DMS = [
    "{d}°{m}'{s}\"{h}",
    "{h} {d}° {m}′ {s}″",
    "{d}{h}{m}'{s}\"",
    "{d}:{m}:{s} {h}",
    "{d} {m} {s} {h}",
    "{sign}{d}°{m}'{s}''",
    "{sign}{d}d{m}m{s}s",
    "{d}º{m}’{s}”{h}",
    "{d}-{m}-{s}{h}",
]
SEEDS = [
    b"id,lon,lat,capacity\n1,16.3,48.2,5\n2,16.4,48.3,2TB\n",
    b"a;pos\n\"x\";48\xb012'N 16\xb022'E\n",
    b'id,wkt,population\n1,"POLYGON((1 1,2 1,2 2,1 1))",5\n2,POINT(3 4),1\n',
    b"LTE,232,1,5,2305,,16.3,48.2,1000,3,1,1,1,0\n",
    b'{"type":"FeatureCollection","features":[{"properties":{"a":1},"geometry":{"type":"Point","coordinates":[16.3,48.2]}}]}',
    b"<?xml version='1.0'?><kml><Placemark><Point><coordinates>1,"
    b"2</coordinates></Point></Placemark></kml>",
    b"time,file,views,size\n2026-01-01,a,5,1MB\n2026-01-02,b,7,2MB\n",
    b'{"spatialReference":{"wkid":4326},"features":[{"attributes":{"a":1},'
    b'"geometry":{"rings":[[[1,1],[1,2],[2,2],[1,1]]]}}]}',
    b'{"type":"Topology","arcs":[[[1,1],[1,2],[2,2],[1,1]]],'
    b'"objects":{"r":{"type":"Polygon","arcs":[[0]]}}}',
    b'<osm><node id="1" lon="1" lat="2"/><way id="2"><nd ref="1"/><tag k="a" v="b"/></way></osm>',
    b'<FeatureCollection><member><m><g><Point srsName="urn:ogc:def:crs:EPSG::4326"><pos>1 2</pos>'
    b"</Point></g></m></member></FeatureCollection>",
    b"<table><tr><th colspan=1>lon<th>lat<tr><td>1<td>2</table>",
    b"lat (S);lon\n52.510.210;13.321.130\n23S330443;{'x': 1.5, 'y': 2.5}\n",
    b"PK\x03\x04",
    b"\xff\xfei\0d\0",
    gzip.compress(b"lon,lat\n1,2\n", mtime=0),
]
PIECES = [
    b",",
    b";",
    b"\n",
    b'"',
    b"\t",
    b" ",
    b"-",
    b"e999",
    b"nan",
    b"\0",
    b"[",
    b"null",
    b"0",
    b"\xe9",
]


@given(
    st.integers(-180 * 360_000 + 1, 180 * 360_000 - 1),
    st.sampled_from(DMS),
    st.sampled_from(["EW", "NS"]),
    st.sampled_from(".,"),
)
def test_dms_round_trips(hundredths, spelling, letters, mark):
    degrees, rest = divmod(abs(hundredths), 360_000)
    minutes, rest = divmod(rest, 6000)
    seconds = f"{rest / 100:.2f}".replace(".", mark)
    text = spelling.format(
        d=degrees, m=minutes, s=seconds, h=letters[hundredths < 0], sign="-" * (hundredths < 0)
    )
    assert angle(text) == pytest.approx(hundredths / 360_000, abs=1e-10)


@given(
    st.floats(-180, 180), st.sampled_from(["{!r}", " {:.12f}° ", "{:+.12f}"]), st.sampled_from(".,")
)
def test_decimal_degrees_round_trip(degrees, spelling, mark):
    text = spelling.format(degrees).replace(".", mark).replace("-", "−")
    assert angles(np.array([text], TEXT))[0] == pytest.approx(degrees, abs=1e-11)


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_grouped_numbers_round_trip(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert number(text) == hundredths / 100


@given(st.text("'=+-@ \t1a", max_size=6))
def test_shielding_round_trips_and_leaves_no_formula(text):
    written = shielded(text)
    assert unshielded(np.array([written], TEXT))[0] == text
    assert written[:1] not in ("=", "+", "@", "\t")


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, len(data)))
        data = (
            data[:at]
            + draw(st.sampled_from(PIECES) | st.binary(max_size=3))
            + data[at + draw(st.integers(0, 6)) :]
        )
    return data


@pytest.mark.parametrize("reader", [read_sites, read_demand, read_popularity])
@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=damaged() | st.binary(max_size=200))
def test_any_bytes_give_a_result_or_the_products_own_error(tmp_path, reader, data):
    (tmp_path / "input").write_bytes(data)
    with contextlib.suppress(InputError):
        assert isinstance(reader(tmp_path / "input").warnings, tuple)


@given(
    st.lists(
        st.lists(st.text('a,"é \n', max_size=3), min_size=3, max_size=3), min_size=1, max_size=4
    ),
    st.booleans(),
)
def test_arrow_splits_as_the_csv_module_does_or_declines(rows, quote_all):
    csv.writer(text := io.StringIO(), lineterminator="\n", quoting=int(quote_all)).writerows(rows)
    parsed = ArrowRows.parse(text.getvalue(), ",", 3)
    if parsed is None:
        assert any("\n" in cell or " " in cell for row in rows for cell in row)
    else:
        assert parsed.rows() == rows
        assert to_text(parsed.columns[1]).tolist() == [row[1] for row in rows]


@given(
    st.lists(st.from_regex(r"-?[0-9]{1,9}(\.[0-9]{0,18})?", fullmatch=True), min_size=1, max_size=4)
)
def test_arrow_reads_numbers_as_python_does(texts):
    assert decimals(np.array(texts, TEXT)).tolist() == [float(text) for text in texts]
    for other in ("", "1,5", "½", "1" * 400):
        assert decimals(np.array([*texts, other], TEXT)) is None
