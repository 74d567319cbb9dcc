"""A data file never makes us read another file or fetch an address."""

import json
import sqlite3
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pytest
import rasterio
import shapely

from planner import InputError, read_demand, read_sites
from tests.networks import serving

OTHER = b"id,lon,lat\nsecret,1,2\n"


@pytest.fixture
def targets(file):
    """A local file and an address on loopback, neither of which may be read."""
    with serving(lambda _: (200, OTHER)) as (address, requests):
        yield str(file(OTHER, "other.csv")), f"/vsicurl/{address}other.csv", f"{address}other.csv"
        assert requests == []


def virtual_layer(target):
    return (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{target}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    ).encode()


def one_point(path, **options):
    frame = geopandas.GeoDataFrame({"id": ["own"]}, geometry=[shapely.Point(3, 4)], crs=4326)
    frame.to_file(path, **options)
    return path


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"SQLite format 3 ", "a.gpkg"),
        (b"SQLite format 3\0", "a.gpkg"),
        (b"\0\0\x27\x0a", "a.shp"),
        (b"fgb\3fgb\1", "a.fgb"),
        (b"!table\n", "a.tab"),
        (b'Version 300\nCharset "Neutral"\n', "a.mif"),
        (b"II*\0", "a.tif"),
        (b"PAR1\x15", "a.parquet"),
        (b'<?xml version="1.0"?>', "a.gml"),
        (b"", "a.vrt"),
        (b"", "a.gdb/a00000001.gdbtable"),
    ],
)
def test_a_virtual_layer_in_disguise(tmp_path, file, targets, start, name):
    (tmp_path / "a.gdb").mkdir()
    for target in targets:
        for side in ("shx", "dbf", "dat", "map", "id", "mid"):
            file(virtual_layer(target), f"a.{side}")
        path = file(start + virtual_layer(target), name)
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            archive.write(path, name)
        for given in (path, tmp_path / "a.zip"):
            with pytest.raises(InputError) as refusal:
                read_demand(given)
            assert "secret" not in str(refusal.value)


def test_a_real_geopackage_with_a_virtual_table(tmp_path, targets):
    for k, target in enumerate(targets):
        path = one_point(tmp_path / f"{k}.gpkg")
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA writable_schema = ON")
            sql = f"CREATE /**/ VIRTUAL TABLE t USING VirtualOGR('{target}')"
            database.execute("INSERT INTO sqlite_master VALUES ('table', 't', 't', 0, ?)", [sql])
        with pytest.raises(InputError, match=r"never follows|malformed"):
            read_sites(path)


def test_a_mapinfo_view_or_seamless_table(tmp_path, file, targets):
    real = one_point(tmp_path / "real.tab", driver="MapInfo File")
    view = f'!Table\n!Version 100\nOpen Table "{real}" Hide\nCreate View v As Select id From real'
    seamless = real.read_text() + 'begin_metadata\n"\\IsSeamless" = "TRUE"\nend_metadata\n'
    for text in (view, seamless):
        with pytest.raises(InputError, match="never follows"):
            read_sites(file(text, "linked.tab"))


def test_links_in_documents(read, targets):
    address = targets[2]
    gml = f"""<wfs:FeatureCollection xmlns:xlink="x" xsi:schemaLocation="x {address}">
        <gml:featureMember xlink:href="{address}"/><gml:featureMember><m><id>own</id><g>
        <gml:Point><gml:pos>3 4</gml:pos></gml:Point></g></m></gml:featureMember>
        </wfs:FeatureCollection>"""
    assert read(gml).sites.ids.tolist() == ["own"]
    point = {"type": "Point", "coordinates": [3, 4]}
    linked = {"type": "link", "properties": {"href": address}}
    assert read(json.dumps(point | {"crs": linked})).sites.lon.tolist() == [3]
    for target in targets:
        grid = {"properties": {"name": f"+proj=longlat +ellps=bessel +nadgrids={target}"}}
        with pytest.raises(InputError, match="never follows"):
            read(json.dumps(point | {"crs": grid}))


def test_a_rasters_side_files_and_overviews(tmp_path, file, targets):
    profile = {"width": 2, "height": 2, "count": 1, "dtype": "uint8", "crs": "EPSG:4326"}
    place = rasterio.Affine(0.01, 0, 3, 0, -0.01, 4)
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", transform=place, **profile) as raster:
        raster.write(np.ones((1, 2, 2), "uint8"))
        raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=targets[1])
    virtual = f"""<VRTDataset rasterXSize="2" rasterYSize="2">
        <Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>
        <VRTRasterBand dataType="Byte" band="1"><SimpleSource>
        <SourceFilename>{targets[1]}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"""
    for side in ("msk", "ovr"):
        file(virtual, f"a.tif.{side}")
    assert read_demand(tmp_path / "a.tif").layer.weights.tolist() == [1] * 4
