"""Frames in and frames out."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from planner import (
    InputError,
    plan,
    read_demand,
    read_plan,
    read_polygons,
    read_popularity,
    read_sites,
)
from planner.io.writers import exports
from planner.io.writers.frames import to_frame
from tests.networks import town

LON, LAT = [16.375, 16.3875], [48.2125, 48.2]


@pytest.fixture(scope="module")
def result():
    return plan(town())


@pytest.mark.parametrize(
    ("table", "write"),
    [
        ("sites", exports.write_site_summary),
        ("regions", exports.write_regions),
        ("plan", exports.write_plan),
    ],
)
def test_a_frame_equals_the_export(tmp_path, result, table, write):
    write(result, tmp_path / "out.csv")
    frame = to_frame(result, table)
    exported = pd.read_csv(tmp_path / "out.csv", dtype={"file_id": str})
    pd.testing.assert_frame_equal(frame.drop(columns="geometry"), exported, check_dtype=False)
    assert frame.crs == "EPSG:4326"
    if table == "regions":
        assert frame.to_crs(6933).area.sum() / 1e6 == pytest.approx(frame.area_km2.sum(), rel=1e-3)
    else:
        assert frame.geometry.x.tolist() == frame.lon.tolist()


def test_frames_read_back(result):
    sites = read_sites(to_frame(result, "sites")).sites
    assert sites.ids.tolist() == result.scenario.sites.ids.tolist()
    assert np.array_equal(
        read_plan(to_frame(result, "plan"), result.scenario).entries(), result.plan.entries()
    )
    with pytest.raises(InputError, match="sites, regions, plan"):
        to_frame(result, "caches")


@pytest.mark.parametrize("crs", [4326, 32633, 3035, 2180, 4258])
def test_a_frame_in_any_crs(crs):
    columns = {"site_id": [123456789012.0, None], "users": [3, 1], "mixed": [1, "a"]}
    frame = geopandas.GeoDataFrame(columns, geometry=shapely.points(LON, LAT), crs=4326).to_crs(crs)
    found = read_sites(frame, id_column="site_id")
    assert (*found.sites.lon, *found.sites.lat) == pytest.approx(LON + LAT, abs=1e-7)
    assert (found.sites.ids[0], found.crs) == ("123456789012", f"EPSG:{crs}")
    assert found.sites.columns["mixed"].tolist() == ["1", "a"]
    assert not [note for note in found.warnings if "swap" in note]
    assert read_demand(frame).layer.weights.tolist() == [3, 1]
    areas = frame.set_geometry(frame.to_crs(32633).buffer(500).to_crs(crs))
    regions = read_polygons(areas.set_axis(pd.Index(["Ost", "West"], name="name"))).layer
    assert regions.labels.tolist() == ["Ost", "West"]
    assert shapely.contains_xy(regions.shapes, LON, LAT).all()


def test_a_frame_without_a_crs_or_without_geometry():
    metres = geopandas.GeoSeries(shapely.points([500_000], [5e6]))
    with pytest.raises(InputError, match="--crs"):
        read_sites(metres)
    assert read_sites(metres, crs="EPSG:32633").sites.lon[0] == pytest.approx(15)
    assert read_sites(pd.DataFrame({"lon": LON, "lat": LAT})).sites.lat.tolist() == LAT
    with pytest.raises(InputError, match="data frame"):
        read_sites([1, 2])


def test_popularity_from_a_frame_or_from_counted_values():
    asked = pd.Series(["b", "a", "b"], name="video")
    for table in (asked.value_counts(), pd.DataFrame({"file": ["a", "b"], "views": [1, 2]})):
        catalogue = read_popularity(table).catalogue
        assert (catalogue.ids.tolist(), catalogue.counts.tolist()) == (["b", "a"], [2, 1])
