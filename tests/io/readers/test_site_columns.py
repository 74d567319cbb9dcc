"""What the other columns of a site file say: values, masts and operators."""

import pytest

from planner import InputError, read_sites
from planner.model.site_columns import SITE_COLUMNS, SITE_VALUES
from tests.io.readers.test_sites import said
from tests.networks import ROOT
from ui.cli.site_flags import SiteFlags
from ui.cli.site_inputs import reading_options


def test_each_declared_column_has_its_flag_option_and_row_in_the_manual(read):
    for column in SITE_COLUMNS:
        options = reading_options(SiteFlags(**{column.option: "absent"}))
        with pytest.raises(InputError, match=r"no column 'absent'"):
            read("lon,lat\n1,2\n", **options)
    manual = (ROOT / "docs" / "formats.md").read_text("utf-8")
    assert [value.manual_row for value in SITE_VALUES if value.manual_row not in manual] == []


@pytest.mark.parametrize(
    ("name", "on", "off"),
    [("switched_off", "", "yes"), ("status", "On air", "down"), ("switched_on", "1", "0")],
)
def test_a_site_is_off_if_all_its_rows_are(read, name, on, off):
    text = f"lon,lat,{name}\n1,2,{off}\n1,2,{on}\n1.1,2,{off}\n1.2,2,{on}\n"
    assert read(text, off_column=name).sites.off.tolist() == [False, True, False]
    assert (read(text).sites.off is not None) == (name == "switched_off")
    with pytest.raises(InputError, match="line 6: 'perhaps'"):
        read(text + "1.3,2,perhaps\n", off_column=name)


@pytest.mark.parametrize(
    ("header", "step_m", "sites"),
    [
        ("site_id,q", 12, 2),
        ("Site Name,cell_id", 60, 2),
        ("id,q", 25, 6),
        ("站点名称,方位角", 40, 2),
    ],
)
def test_sectors_of_one_site_join_whatever_the_order(read, header, step_m, sites):
    rows = [f"{'AB'[k // 3]},{k},16.3,{48 + k * step_m / 111_200:.7f},1" for k in range(6)]
    found, backwards = (
        read("\n".join([f"{header},lon,lat,traffic", *r])) for r in (rows, rows[::-1])
    )
    assert found.sites.traffic.tolist() == [6 / sites] * sites
    assert sorted(found.sites.lat) == sorted(backwards.sites.lat)
    assert said(found, "were joined" if sites == 2 else "--merge")


def test_sectors_without_a_sites_id_draw_a_warning(read):
    rows = [f"{k},16.3,{48 + k // 3 / 100 + k * 3e-5:.5f}" for k in range(9)]
    assert said(read("\n".join(["cell_id,lon,lat", *rows])), "--merge")


@pytest.mark.parametrize(
    "header", ["enodeb,rat,mcc,mnc,tac,ci", "q,rat,mcc,mnc,tac,eci", "name,radio,mcc,net,area,cell"]
)
def test_an_operators_own_sheet_is_no_cell_export(read, header):
    found = read(
        f"{header},lon,lat\n" + "".join(f"N{k},LTE,262,1,5,{512 + k},16.{k},48\n" for k in range(3))
    )
    assert found.sites.lon.tolist() == [16, 16.1, 16.2]


@pytest.mark.parametrize("joint", [",", " / ", " & ", "+"])
def test_masts_with_several_operators(read, joint):
    cells = ["Alpha", f"Beta{joint}Alpha", "Beta"]
    text = "lon,lat,Betreiber\n" + "".join(f'16.{k},48,"{cell}"\n' for k, cell in enumerate(cells))
    assert said(read(text), "--where Betreiber~Alpha")
    assert said(read(text, where={"Betreiber": "alpha"}), "left out 1 row")
    found = read(text, where={"Betreiber~": "alpha"})
    assert (found.sites.lon.tolist(), found.warnings) == ([16, 16.1], ())


def test_leipzigs_shared_masts(shared):
    path = shared / "data" / "leipzig_sites.csv"
    listed = sum("Telekom" in line for line in path.read_text().splitlines())
    assert len(read_sites(path, where={"operators~": "Telekom"}).sites) == listed == 175
