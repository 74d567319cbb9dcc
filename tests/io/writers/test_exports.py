import csv
import errno
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pyogrio.raw
import pytest
import shapely

from planner import Catalogue, InputError, Scenario, plan, read_plan, read_sites, write_plan
from planner.io.writers import exports, sheets
from planner.io.writers.atomic import check_output, replacing
from planner.io.writers.site_export import write_sites
from tests.networks import sites_at, table_of, town

IDS = ["=1+1", "+49-30", "@SUM(A1)", "0101", "123456789012345678", "<b>$x$</b>", "'=quoted"]
TITLES = ["-ismo", "Città, «è»", "007", "7", "1-2", "=A1", *(f"film {k}" for k in range(30))]


@pytest.fixture(scope="module")
def result():
    sites = sites_at([(90 * k, 70 * (k % 2)) for k in range(len(IDS))], centre=(-70.6, -33.4))
    catalogue = Catalogue.from_counts(TITLES, 1 / np.arange(1, len(TITLES) + 1))
    return plan(Scenario(replace(sites, ids=IDS), catalogue=catalogue, capacity=4, effort=0.05))


def same(one, other):
    return (table_of(one, len(TITLES)) == table_of(other, len(TITLES))).all()


@pytest.mark.parametrize("ranges", [False, True])
@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_plan_reads_back(tmp_path, result, name, ranges):
    write_plan(result, tmp_path / name, ranges=ranges)
    assert same(read_plan(tmp_path / name, result.scenario), result.plan)
    first = (tmp_path / name).read_bytes()
    write_plan(result, tmp_path / name, ranges=ranges)
    assert (tmp_path / name).read_bytes() == first


def test_no_cell_is_a_formula_and_negative_numbers_stay_numbers(tmp_path, result):
    write_plan(result, tmp_path / "plan.csv")
    header, *rows = csv.reader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert header == ["site_id", "lon", "lat", "region", "file_id", "rank", "chunks"]
    assert not [row for row in rows if row[0][0] in "=+-@" or row[4][0] in "=+-@"]
    assert float(rows[0][1]) == pytest.approx(-70.6)
    assert "Città, «è»" in {row[4] for row in rows}

    write_plan(result, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Plan", "Sites", "Regions"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert [cell.value for cell in book["Sites"]["A"][1:7]] == IDS[:6]
    assert book["Plan"]["B2"].value == pytest.approx(-70.6)


def test_a_plan_reads_back_after_a_german_excel_has_saved_it(tmp_path, result):
    write_plan(result, tmp_path / "plan.csv")
    table = pd.read_csv(tmp_path / "plan.csv", dtype={"site_id": str, "file_id": str})
    table["site_id"] = table.site_id.replace({"0101": "101", IDS[4]: "1,23457E+17"})
    table["file_id"] = table.file_id.replace({"007": "7", "1-2": "01. Feb"})
    assert "01. Feb" in set(table.file_id)
    table.sample(frac=1, random_state=0).to_csv(
        tmp_path / "plan.csv",
        sep=";",
        decimal=",",
        index=False,
        encoding="cp1252",
        lineterminator="\r\n",
    )
    assert same(read_plan(tmp_path / "plan.csv", result.scenario), result.plan)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("s0,1,1\nmars,2,1\n", r"not in the network \(line 3\): mars"),
        ("s0,1,1\ns0,1,1\n", "line 3: a site lists the same file twice"),
        ("s0,201,1\n", "from 1 to 200"),
        ("s0,1,2\n", "--chunks"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused(tmp_path, rows, words):
    (tmp_path / "plan.csv").write_text("site_id,rank,chunks\n" + rows)
    with pytest.raises(InputError, match=words):
        read_plan(tmp_path / "plan.csv", town())


@pytest.mark.parametrize("name", ["sites.csv", "sites.xlsx", "sites.gpkg", "sites.geojson"])
def test_sites_survive_export_and_import(tmp_path, result, name):
    sites = result.scenario.sites
    write_sites(replace(sites, columns={"FID": sites.ids, "note": sites.ids}), tmp_path / name)
    back = read_sites(tmp_path / name).sites
    assert back.ids.tolist()[:6] == back.columns["note"].tolist()[:6] == IDS[:6]
    assert back.lon == pytest.approx(sites.lon, abs=1e-8)


def test_the_geopackage_has_three_layers_whose_surface_averages_to_the_miss(tmp_path):
    result = plan(town(demand="area"))
    write_plan(result, tmp_path / "map.gpkg")
    assert pyogrio.list_layers(tmp_path / "map.gpkg")[:, 0].tolist() == ["sites", "regions", "miss"]
    about, _, cells, (miss, _) = pyogrio.raw.read(tmp_path / "map.gpkg", layer="miss")
    assert about["crs"] == "EPSG:4326"
    hull = shapely.multipoints(
        np.column_stack([result.scenario.sites.lon, result.scenario.sites.lat])
    ).convex_hull
    inside = shapely.intersects(hull, shapely.centroid(shapely.from_wkb(cells)))
    covered = (result.miss - result.uncovered) / (1 - result.uncovered)
    assert miss[inside].mean() == pytest.approx(covered, abs=0.002)


def test_regions_on_the_antimeridian_are_cut_there(tmp_path):
    sites = sites_at([(-400, 0), (400, 0), (0, 500)], centre=(180, -17))
    exports.write_regions(plan(Scenario(sites, effort=0)), tmp_path / "regions.geojson")
    shape = shapely.geometry.shape(
        json.loads((tmp_path / "regions.geojson").read_text())["features"][0]["geometry"]
    )
    assert (shape.bounds[0], shape.bounds[2]) == (-180, 180)
    assert shape.area < 1e-4


def test_a_sheet_beyond_excel_is_refused_and_a_huge_csv_is_warned_of(tmp_path, result, monkeypatch):
    assert exports.size_warning(result) is None
    monkeypatch.setattr(sheets, "EXCEL_ROWS", 20)
    monkeypatch.setattr(exports, "ENORMOUS_ROWS", 20)
    assert "28 rows" in exports.size_warning(result)
    with pytest.raises(InputError, match="--ranges"):
        write_plan(result, tmp_path / "plan.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised):
    (tmp_path / "plan.csv").write_text("old")
    with pytest.raises(raised), replacing(tmp_path / "plan.csv") as draft:
        draft.write_text("half")
        raise fault
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.csv", "old")]


def test_outputs_are_checked_before_the_work(tmp_path):
    (tmp_path / "in.csv").write_text("x")
    for name, words in [
        ("in.csv", "one of the inputs"),
        ("no/out.csv", "no folder"),
        ("", "is a folder"),
        ("out.doc", "End its name"),
    ]:
        with pytest.raises(InputError, match=words):
            check_output(tmp_path / name, [".csv"], [tmp_path / "in.csv"])
