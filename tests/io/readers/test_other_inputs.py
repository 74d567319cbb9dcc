import hashlib
import json

import numpy as np
import pytest
import shapely

from planner import (
    InputError,
    Scenario,
    plan,
    read_demand,
    read_log,
    read_polygons,
    read_popularity,
)
from planner.io.readers.examples import Example, example_called, example_sites
from planner.io.readers.layers import with_coverage
from tests.networks import serving, sites_at


def features(*rows):
    listed = [
        {"type": "Feature", "properties": p, "geometry": shapely.geometry.mapping(s)}
        for p, s in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


@pytest.mark.parametrize(
    "text",
    [
        'title,views\n"a, b",987\n2.0,12345\n=x,5\n',
        "Aufrufe;Titel\n987;a, b\n12.345;2.0\n5;=x\n13.337;Summe\n",
        "a, b\t987\n2.0\t12 345\n=x\t5\n",
        "rank|name|hits\n2|a, b|900\n1|2.0|12345\n3|=x|5\n2|a, b|87\n",
    ],
)
def test_popularity_tables(file, text):
    catalogue = read_popularity(file(text)).catalogue
    assert catalogue.ids.tolist() == ["2.0", "a, b", "=x"]
    assert catalogue.counts.tolist() == [12345, 987, 5]


def test_the_fitted_exponent_is_that_of_the_counts(file):
    text = "id,count\n" + "".join(f"f{k},{1e7 * k**-0.8:.0f}\n" for k in range(500, 0, -1))
    assert read_popularity(file(text)).catalogue.fitted_exponent == pytest.approx(0.8, abs=0.002)


def test_sizes_take_their_unit_from_the_cell_or_the_header(file):
    catalogue = read_popularity(file("file,requests,size_mb\na,9,1.5\nb,5,2 GB\n")).catalogue
    assert catalogue.sizes.tolist() == [1_500_000, 2 * 10**9]
    with pytest.raises(InputError, match="line 3"):
        read_popularity(file("file,requests,size\na,9,15\nb,5,big\n"))


def test_counts_are_not_guessed_among_several_columns(file):
    path = file("film,jan,feb\na,1,20\nb,2,10\nc,3,5\n")
    with pytest.raises(InputError, match="--count-column"):
        read_popularity(path)
    assert read_popularity(path, count_column="Feb").catalogue.ids[0] == "a"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{f}"),
        ("file_id\n", "{f}"),
        ("time,video\n", "{t},{f}"),
        ("", "17000000{t:02},{f}"),
        ("site_id,url,ts\n", "s0,{f},{t}"),
    ],
)
def test_a_log_serves_as_popularity(file, header, row):
    text = header + "".join(row.format(t=t, f=f) + "\n" for t, f in enumerate([7, 3, 7, 7, 3, 9]))
    catalogue = read_popularity(file(text)).catalogue
    assert (catalogue.ids.tolist(), catalogue.counts.tolist()) == (["7", "3", "9"], [3, 2, 1])


def test_polygons_get_names_and_weights_and_are_repaired(file):
    bow_tie = shapely.Polygon([(1, 1), (2, 2), (2, 1), (1, 2)])
    path = file(
        features(
            ({"nr": 1, "Name": "Ost", "Einwohner": "1.200"}, shapely.box(0, 0, 1, 1)),
            ({"nr": 2, "Name": "West", "Einwohner": 300}, bow_tie),
        )
    )
    regions = read_polygons(path).layer
    assert regions.labels.tolist() == ["Ost", "West"]
    assert shapely.area(regions.shapes) == pytest.approx([1, 0.5])
    assert read_demand(path).layer.weights.tolist() == [1200, 300]


def test_points_are_demand_but_not_regions(file):
    path = file("lat,lon,users\n48.2,16.3,3\n48.3,16.4,1\n")
    assert read_demand(path).layer.weights.tolist() == [3, 1]
    assert read_demand(path, weight_column="none").layer.weights.tolist() == [1, 1]
    with pytest.raises(InputError, match="no polygons"):
        read_polygons(path)


def test_coverage_polygons_replace_discs(file):
    sites = sites_at([(0, 0), (9000, 0)])
    sites = sites.edited([0, 1], ids=["2367", "8"])
    area = shapely.box(13.29, 52.49, 13.31, 52.51)
    path = file(
        features(
            ({"cell": 2367.0}, shapely.box(13.29, 52.49, 13.295, 52.51)),
            ({"cell": "2367.0"}, shapely.box(13.295, 52.49, 13.3, 52.51)),
            ({"cell": 5}, area),
        )
    )
    covered, notes = with_coverage(sites, path)
    assert "unknown sites, left out: 5" in notes[0]
    assert "keep their disc: 8" in notes[1]
    study = read_polygons(file(features(({}, area)), "area.json")).layer
    assert plan(Scenario(covered, demand="area", area=study, effort=0)).uncovered == pytest.approx(
        0.5, abs=0.001
    )


def test_a_public_example_is_checked_and_fetched_once(tmp_path, monkeypatch):
    monkeypatch.setattr("planner.io.readers.examples.cache_folder", lambda: tmp_path)
    body = b"id,lon,lat\na,1,2\n"

    def example(name, address, content):
        return Example(
            name,
            "Town",
            name,
            "By the town",
            300,
            "sites",
            url=address,
            sha256=hashlib.sha256(content).hexdigest(),
        )

    with serving(lambda _: (200, body)) as (address, requests):
        sites = [example_sites(example("good", address, body)).sites for _ in range(2)]
        assert len(requests) == 1
        assert (sites[1].ids.tolist(), sites[1].credit) == (["a"], "By the town")
        with pytest.raises(InputError, match="checksum"):
            example_sites(example("bad", address, b"other"))
    assert not (tmp_path / "examples" / "bad").exists()
    with pytest.raises(InputError, match="offline"):
        example_sites(example("later", address, body))


def test_the_bundled_examples_are_labelled_synthetic():
    campus = example_sites(example_called("example:campus")).sites
    assert len(campus) == 62
    assert np.all(campus.columns["source"] == "synthetic")
    with pytest.raises(InputError, match="example:city"):
        example_called("example:atlantis")


def test_the_sites_crs_serves_other_inputs_only_when_they_need_it(file):
    metres = file("file,x,y\na,500000,0.5\na,500000,0.5\n")
    point = read_demand(metres, crs="EPSG:32633").layer.shapes[0]
    assert (point.x, next(read_log(metres, crs="EPSG:32633").rows()).lon[0]) == pytest.approx(
        (15, 15)
    )
    for read in (read_demand, read_log):
        with pytest.raises(InputError, match="--crs"):
            read(metres)
    assert read_demand(file("lon,lat\n16.3,48.2\n"), crs="EPSG:32633").layer.shapes[0].x == 16.3
