"""Each kind of awkward site file, written here from the same three sites."""

import bz2
import gzip
import json
import zipfile

import numpy as np
import openpyxl
import pyogrio.raw
import pyproj
import pytest
import shapely

from planner import InputError, read_sites
from planner.io.formats import limits

IDS = ["007", "12", "A3"]
LON, LAT = [16.375, 16.3875, 16.35], [48.2125, 48.2, 48.225]
NAMES = ["Mühle", "Größe", "Café"]
DMS_LON, DMS_LAT = (
    [(16, 22, 30), (16, 23, 15), (16, 21, 0)],
    [(48, 12, 45), (48, 12, 0), (48, 13, 30)],
)
EAST, NORTH = pyproj.Transformer.from_crs(4326, 32633, always_xy=True).transform(LON, LAT)


def lines(header, template, **more):
    rows = [
        template.format(
            id=IDS[k],
            lon=LON[k],
            lat=LAT[k],
            name=NAMES[k],
            x=DMS_LON[k],
            y=DMS_LAT[k],
            e=EAST[k],
            n=NORTH[k],
            **more,
        )
        for k in range(3)
    ]
    return "\n".join([header] * bool(header) + rows) + "\n"


PLAIN = lines("id,lon,lat,name", "{id},{lon},{lat},{name}")
GERMAN = lines("Standort;Länge;Breite;Name", "{id};{lon};{lat};{name}").replace(".", ",")


def assert_the_three(found, ids=IDS):
    assert found.sites.lon == pytest.approx(LON, abs=2e-6)
    assert found.sites.lat == pytest.approx(LAT, abs=2e-6)
    assert ids is None or found.sites.ids.tolist() == ids


def said(found, words):
    return any(words in warning for warning in found.warnings)


SPELLINGS = {
    "plain": PLAIN,
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "   "),
    "decimal commas": GERMAN,
    "quoted decimal commas": lines("id,lon,lat", '{id},"{lon}","{lat}"').replace(".", ","),
    "declared separator": "sep=;\n" + GERMAN,
    "title rows": "Netzplan 2026;;;\nStand;01.12.2026;;\n\n" + GERMAN,
    "comment": "# exported on 2026-01-01, by the planning tool\n" + PLAIN,
    "empty rows and columns": "\n,,,,,\n"
    + lines(",id,,lon,lat,", ",{id},,{lon},{lat},")
    + ",,,,,\n",
    "padding": lines(" ID , Longitude , LATITUDE ", " {id} ,\u00a0{lon} , {lat}\u200e "),
    "marks round numbers": lines("id,lon,lat", "{id},'{lon}°,+{lat}?"),
    "two header rows": "Site,Position,\n" + lines("id,lat,lon", "{id},{lat},{lon}"),
    "french": lines("Identifiant;Longitude (°);Latitude (°)", "{id};{lon};{lat}"),
    "spanish": lines("Código;Latitud;Longitud", "{id};{lat};{lon}"),
    "italian": lines("Codice sito;Latitudine;Longitudine", "{id};{lat};{lon}"),
    "dutch": lines("Id;Breedtegraad;Lengtegraad", "{id};{lat};{lon}"),
    "polish": lines("IdStacji;Szerokość;Długość", "{id};{lat};{lon}"),
    "russian": lines("id;Широта;Долгота", "{id};{lat};{lon}"),
    "a length beside the longitude": lines(
        "id;Länge Kabel;Längengrad;Breitengrad", "{id};25;{lon};{lat}"
    ),
    "dms": lines("id,lon,lat", "{id},{x[0]}°{x[1]}'{x[2]}\"E,{y[0]}°{y[1]}'{y[2]}\"N"),
    "dms with primes": lines(
        "id,lon,lat", "{id},E {x[0]}° {x[1]}′ {x[2]}″,N {y[0]}° {y[1]}′ {y[2]}″"
    ),
    "dms with the letter inside": lines(
        "id,lon,lat", "{id},{x[0]}E{x[1]}'{x[2]}\",{y[0]}N{y[1]}'{y[2]}\""
    ),
    "dms with colons": lines("id,lon,lat", "{id},{x[0]}:{x[1]}:{x[2]},{y[0]}:{y[1]}:{y[2]}"),
    "packed dms": lines(
        "id,lon,lat", "{id},{x[0]:03}{x[1]:02}{x[2]:02}E,{y[0]}{y[1]:02}{y[2]:02}N"
    ),
    "german east": lines("id;Länge;Breite", "{id};{lon} O;{lat} N"),
    "split dms": lines(
        "id,lat_deg,lat_min,lat_sec,NS,lon_deg,lon_min,lon_sec,EW",
        "{id},{y[0]},{y[1]},{y[2]},N,{x[0]},{x[1]},{x[2]},E",
    ),
    "split dms under merged cells": "id,Latitude,,,Longitude,,\n"
    + lines(",deg,min,sec,deg,min,sec", "{id},{y[0]},{y[1]},{y[2]},{x[0]},{x[1]},{x[2]}"),
    "named pair": lines("id;lon,lat", "{id};{lon},{lat}"),
    "pair": lines("id,position", '{id},"({lat}, {lon})"'),
    "dms pair": lines("id,where", "{id},{y[0]}°{y[1]}'{y[2]}\"N {x[0]}°{x[1]}'{x[2]}\"E"),
    "wkt": lines("id,shape", "{id},POINT Z ({lon} {lat} 180)"),
    "wkt with a crs": lines("id,geom", "{id},SRID=32633;POINT({e} {n})"),
    "no header, lon first": lines("", "{id},{lon},{lat}"),
    "no header, lat first": lines("", "{id},{lat},{lon}"),
    "a cell of two lines": PLAIN.replace("Größe", '"two\nlines, here"'),
    "a quote that never closes": PLAIN.replace("Mühle", '"Mühle'),
    "two stray quotes": PLAIN.replace("Mühle", '"Mühle').replace("Café", 'Café"'),
    "a bare comma in a name": PLAIN.replace("Größe", "Ring, Nord"),
    "sparql": lines(
        "?cell\t?lat\t?long", '<{id}>\t"{lat}"^^<http://t/float>\t"{lon}"^^<http://t/float>'
    ),
    "json rows": json.dumps(
        [{"id": i, "lng": x, "lat": y} for i, x, y in zip(IDS, LON, LAT, strict=True)]
    ),
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_ways_of_writing_the_same_sites(read, kind):
    found = read(SPELLINGS[kind])
    assert_the_three(found)
    assert (found.rows, found.skipped) == (3, 0)


def test_a_clean_file_needs_no_word(read):
    assert read(PLAIN).warnings == ()


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"],
)
def test_encodings(read, encoding):
    found = read(GERMAN.encode(encoding))
    assert_the_three(found)
    assert found.sites.columns["Name"].tolist() == NAMES


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1250", "Łódź Śródmieście"),
        ("cp1251", "Невский проспект, центр города"),
        ("iso8859-15", "Cœur de Châtel"),
    ],
)
def test_other_code_pages(read, encoding, name):
    found = read(lines("id;lon;lat;name", "{id};{lon};{lat};{own}", own=name).encode(encoding))
    assert found.sites.columns["name"][0] == name
    assert said(found, "not UTF-8")


def test_an_accent_far_down_a_file_is_still_read(read):
    filler = "".join(f"n{k},{10 + k / 1e5},48.5,plain\n" for k in range(30_000))
    found = read(("id,lon,lat,name\n" + filler + "z,11,48,Brücke\n").encode("cp1252"))
    assert found.sites.columns["name"][-1] == "Brücke"


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_packed_text_under_any_name(read, pack):
    assert_the_three(read(pack(PLAIN.encode()), "sites.dat"))


def test_a_zip_is_searched_for_the_sites(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("notes.csv", "what,who\nexport,planning\n")
        archive.writestr("__MACOSX/._sites.csv", b"\0\5\26\7")
        archive.writestr("data/sites.csv", PLAIN)
    assert_the_three(read_sites(tmp_path / "all.zip"))


def test_a_workbook_is_searched_and_numbers_become_clean_ids(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sites")
    for row in [
        ["Network"],
        [],
        ["id", "lon", "lat"],
        *zip(["007", 12.0, "A3"], LON, LAT, strict=True),
        ["x", "#N/A", 1],
    ]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    found = read_sites(tmp_path / "book.xlsx")
    assert_the_three(found)
    assert found.skipped_rows[0][0] == 7
    with pytest.raises(InputError, match="Sheet, Sites"):
        read_sites(tmp_path / "book.xlsx", layer="Masts")


@pytest.mark.parametrize("name", ["sites.gpkg", "sites.shp"])
def test_gis_layers_carry_their_crs(tmp_path, name):
    points = shapely.to_wkb(shapely.points(EAST, NORTH))
    pyogrio.raw.write(
        tmp_path / name,
        points,
        [np.array(IDS, object)],
        ["site_id"],
        crs="EPSG:32633",
        geometry_type="Point",
    )
    found = read_sites(tmp_path / name)
    assert_the_three(found)
    assert found.crs == "EPSG:32633"
    if name.endswith("shp"):
        with zipfile.ZipFile(tmp_path / "shapes.zip", "w") as archive:
            for part in tmp_path.glob("sites.*"):
                archive.write(part, f"folder/{part.name.upper()}")
        assert_the_three(read_sites(tmp_path / "shapes.zip"))
        (tmp_path / "sites.prj").unlink()
        with pytest.raises(InputError, match="--crs"):
            read_sites(tmp_path / name)


def test_geojson_with_a_legacy_crs_heights_and_a_multipoint(read):
    shapes = [
        {"type": "Point", "coordinates": [EAST[0], NORTH[0], 200]},
        {"type": "MultiPoint", "coordinates": [[EAST[1], NORTH[1]], [EAST[2], NORTH[2]]]},
        None,
    ]
    document = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}},
        "features": [
            {"type": "Feature", "properties": {"id": f"2026/01/0{k}"}, "geometry": g}
            for k, g in enumerate(shapes, 1)
        ],
    }
    found = read(json.dumps(document), "sites.geojson")
    assert_the_three(found, ["2026/01/01", "2026/01/02#2", "2026/01/02"])
    assert found.skipped_rows == ((3, "no valid point"),)


def test_kml_and_kmz(read, tmp_path):
    marks = lines(
        "",
        "<Placemark><name>{id}</name><Point><coordinates> {lon}, {lat},0 "
        "</coordinates></Point></Placemark>",
    )
    text = f'<?xml version="1.0"?><kml xmlns="http://earth.google.com/kml/2.0"><Folder>{marks}<gx:x/></Folder></kml>'
    assert_the_three(read(text, "sites.kml"))
    with zipfile.ZipFile(tmp_path / "sites.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
        archive.writestr("files/pin.png", b"\x89PNG")
    assert_the_three(read_sites(tmp_path / "sites.kmz"))


def test_sparql_as_json_and_xml(read):
    rows = [{"cell": i, "lat": y, "long": x} for i, x, y in zip(IDS, LON, LAT, strict=True)]
    bindings = [{name: {"value": str(value)} for name, value in row.items()} for row in rows]
    assert_the_three(read(json.dumps({"head": {}, "results": {"bindings": bindings}})))
    results = "".join(
        "<result>"
        + "".join(f'<binding name="{n}"><literal>{v}</literal></binding>' for n, v in row.items())
        + "</result>"
        for row in rows
    )
    assert_the_three(read(f"<?xml version='1.0'?><sparql><results>{results}</results></sparql>"))


def test_metres_need_their_crs_and_degrees_refuse_one(read):
    metres = lines("id;Rechtswert;Hochwert", "{id};{e:,.2f};{n:,.2f}").translate(
        str.maketrans(",.", ".,")
    )
    with pytest.raises(InputError, match="--crs"):
        read(metres)
    assert_the_three(read(metres, crs="EPSG:32633"))
    with pytest.raises(InputError, match="look like degrees"):
        read(PLAIN, crs="EPSG:32633")
    for unknown in ("EPSG:1", "UTM"):
        with pytest.raises(InputError, match="not a known coordinate system"):
            read(metres, crs=unknown)


def test_swapped_metres_are_put_right_by_where_they_land(read):
    found = read(lines("id,x,y", "{id},{n},{e}"), crs="32633")
    assert_the_three(found)
    assert said(found, "swapped")


def test_swapped_degrees_are_put_right_only_on_proof(read):
    proven = read("id,lat,lon\na,-89.5,40\nb,-90.5,41\nc,-88,39\n")
    assert proven.sites.lon.tolist() == [-89.5, -90.5, -88]
    assert said(proven, "swapped")
    typing_error = read(PLAIN + "bad,16.4,148.2,x\n")
    assert_the_three(typing_error)
    assert typing_error.skipped == 1


def test_an_assumed_order_is_said_and_can_be_reversed(read):
    text = lines("id,X,Y", "{id},{lat},{lon}")
    assert said(read(text), "assumed")
    assert_the_three(read(text, swap_axes=True))


def test_west_and_south_keep_their_sign_at_zero_degrees(read):
    found = read(
        "id;lat_d;lat_m;lat_s;lat_h;lon_d;lon_m;lon_s;lon_h\na;0;30;0;S;0;15;0;W\nb;0;6;0;N;0;6;0;E\n"
    )
    assert (found.sites.lon.tolist(), found.sites.lat.tolist()) == ([-0.25, 0.1], [-0.5, 0.1])
    assert read("id;Longitud;Latitud\na;3°42'O;40°24'N\n").sites.lon[0] == -3.7
    assert read("id,lon,lat\na,-0 15 0,51 30 0\n").sites.lon[0] == -0.25


def test_unquoted_decimal_commas_are_not_misread(read):
    with pytest.raises(InputError):
        read(lines("id,lon,lat", "{id},{lon},{lat}").replace(".", ","))
    assert read(PLAIN + "d,16,4,48,2,x\n").skipped == 1


def test_skipped_rows_are_listed_by_line_and_reason(read):
    found = read(
        PLAIN.replace("Größe", '"a\nb"')
        + "\nu,0,0,\nv,#N/A,48,\nw,16.3,,\nx,216,48,\nTotal: 7,,,\n"
    )
    assert [line for line, _ in found.skipped_rows] == [7, 8, 9, 10, 11]
    reasons = [reason for _, reason in found.skipped_rows]
    for reason, word in zip(
        reasons, ["0, 0", "#N/A", "empty", "out of range", "empty"], strict=True
    ):
        assert word in reason


def test_rows_of_one_place_become_one_site(read):
    text = (
        "site,lon,lat,traffic,radius_km\n2367.0,16.375,48.2,5,0.2\n2367,16.375,48.2,7,0.3\n"
        "9,16.37501,48.2,1,\n"
    )
    sites = read(text).sites
    assert (sites.ids.tolist(), sites.traffic.tolist()) == (["2367", "9"], [12, 1])
    assert sites.radius_m == pytest.approx([300, np.nan], nan_ok=True)
    assert read(text, merge_m=5).sites.traffic.tolist() == [13]


def test_merging_does_not_chain_along_a_road(read):
    text = "lon,lat\n" + "".join(f"{16 + k * 1e-4:.4f},48.2\n" for k in range(20))
    assert len(read(text, merge_m=10).sites) == 10


def test_made_up_ids_survive_filters_and_row_order(read):
    rows = [f"{k % 2},{16 + k / 100},48.2\n" for k in range(10)]
    everything = read("op,lon,lat\n" + "".join(rows)).sites
    some = read("op,lon,lat\n" + "".join(rows[::-1]), where={"OP": "1.0"}).sites
    assert some.ids.tolist() == everything.ids[::-2].tolist()
    assert read("lon,lat\n10.40744,57.64911\n").sites.ids[0] == "S-u4pruydqqv"


def test_filters_on_one_column_add_up_and_on_two_narrow_down(read):
    text = "operator,band,lon,lat\nA,1,16,48\nB,1,16.1,48\nC,1,16.2,48\nA,2,16.3,48\n"
    assert said(read(text), "--where operator=A")
    assert read(
        text, where=[("operator", "a"), ("operator", "B"), ("band", 1)]
    ).sites.lon.tolist() == [16, 16.1]
    with pytest.raises(InputError, match="operator has A, B, C"):
        read(text, where={"operator": "D"})
    with pytest.raises(InputError, match="Did you mean 'operator'"):
        read(text, where={"operater": "A"})


@pytest.mark.parametrize(
    "header",
    [
        "",
        "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal\n",
    ],
)
def test_lte_cells_join_by_enodeb_at_a_robust_centre(read, header):
    cells = [
        ("LTE", 0, 256 * 9 + 1, 16.30),
        ("LTE", 0, 256 * 9 + 2, 16.31),
        ("LTE", 0, 256 * 9 + 3, 17.9),
    ]
    cells += [("LTE", 1, 256 * 9 + 1, 16.4), ("NR", 0, 2**35 + 1, 16.5), ("NR", 0, 2**35 + 2, 16.6)]
    found = read(
        header
        + "".join(
            f"{r},232,{net},5,{cell},,{lon},48.2,1000,3,1,1,1,0\n" for r, net, cell, lon in cells
        )
    )
    assert found.sites.ids.tolist() == [
        "232-0-9",
        "232-1-9",
        f"232-0-5-{2**35 + 1}",
        f"232-0-5-{2**35 + 2}",
    ]
    assert found.sites.lon[0] == 16.31
    assert found.sites.radius_m is None
    assert said(found, "several operators")


def test_a_far_outlier_is_named_but_kept(read):
    found = read(PLAIN + "far,48.2,16.3,x\n")
    assert len(found.sites) == 4
    assert said(found, "line 5")


def test_storage_columns_take_counts_and_sizes(read):
    sites = read(
        "lon,lat,disk\n16,48,10\n16.1,48,2 TB\n16.2,48,\n16.3,48,0\n", capacity_column="disk"
    ).sites
    assert sites.capacity == pytest.approx([10, np.nan, np.nan, 0], nan_ok=True)
    assert sites.capacity_bytes[1] == 2e12
    with pytest.raises(InputError, match="line 3: 'lots'"):
        read("lon,lat,capacity\n16,48,10\n16.1,48,lots\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"id,lon,lat\n", "no rows"),
        (b"id,lon\n1,16.3\n", "no latitude column"),
        (b"a,b\np,q\n", "No coordinates"),
        (b"id,lon,lat\n1,east,north\n", "line 2"),
        (gzip.compress(b"<!DOCTYPE html><html>Sign in</html>"), "web page"),
        (gzip.compress(PLAIN.encode() * 50)[:-30], "cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1\x08", "not text"),
        (b'{"type": "FeatureCollection", "features": [', "not valid GeoJSON"),
        (b"SQLite format 3\0 and no more", "map layer"),
        (b'<?xml version="1.0"?><!DOCTYPE k [<!ENTITY a "b">]><kml>&a;</kml>', "not valid XML"),
        (b"a," * 3000 + b"\n" + b"1," * 3000, "2,000 columns"),
        (b"lon,lat\n" + b"1" * (limits.MAX_LINE_CHARACTERS + 2**19), "has a line of over"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_a_file_that_unpacks_without_end_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "HARMLESS_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to over"):
        read(gzip.compress(b"lon,lat\n" + b"16.5,48.5\n" * 10**6))


def test_only_the_rows_kept_count_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS_KEPT", 2)
    with pytest.raises(InputError, match="--where"):
        read(PLAIN)
    assert len(read(PLAIN, where={"id": "A3"}).sites) == 1


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        read_sites(tmp_path / "none.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_sites(tmp_path)


def test_a_row_of_sums_is_no_site(read):
    text = lines("id,x,y", "{id},{e},{n}") + f"Total,{sum(EAST)},{sum(NORTH)}\n"
    assert_the_three(read(text, crs="32633"))


def test_brackets_are_a_minus_sign(read):
    assert read("lon,lat\n(3.7),40.4\n2.1,41.4\n").sites.lon.tolist() == [-3.7, 2.1]


@pytest.mark.parametrize("text", [PLAIN, '[{"lon": 1, "lat": 2, "name": "Mühle", "id": "Größe"}]'])
def test_one_stray_byte_does_not_spoil_the_other_accents(read, text):
    found = read(text.encode().replace("ö".encode(), b"\xf6"))
    assert found.sites.columns["name"][0] == "Mühle"
    assert said(found, "not UTF-8")
