"""Public files, where they are at hand."""

import pytest

from planner import InputError, read_demand, read_popularity, read_sites

LAMBERT = {"crs": "EPSG:2154"}


@pytest.mark.parametrize(
    ("name", "options", "rows", "sites", "near"),
    [
        ("eua_optus_melbCBD.csv", {}, 125, 125, (145, -38)),
        ("arcep_2018_lambert93.csv", LAMBERT, 77_148, 70_818, (3, 47)),
        (
            "arcep_2018_lambert93.csv",
            LAMBERT | {"where": {"Operateur": 20801}},
            77_148,
            24_337,
            (3, 47),
        ),
        (
            "opencellid_740_ecuador.csv.gz",
            {"where": {"radio": "LTE"}},
            75_068,
            pytest.approx(2790, abs=15),
            (-79, -1),
        ),
        ("opencellid_2016_sample.csv.gz", {}, 999, 715, (13, 52)),
        ("uk_ee_sussex_cells.csv", {}, 1006, 165, (0, 51)),
        ("anfr_emitters_2022.csv", {}, 9447, 281, (2, 47)),
        ("uke_lte800_2024.xlsx", {}, 20_136, 18_533, (19, 52)),
        ("spain_unico_1.csv", {}, 7330, 7329, (-4, 41)),
        ("leipzig_sites.csv", {}, 380, 380, (12, 51)),
        ("ised_sasktel.kmz", {}, 969, 969, (-106, 52)),
    ],
)
def test_site_files(shared, name, options, rows, sites, near):
    found = read_sites(shared / "data" / name, **options)
    assert (found.rows, len(found.sites)) == (rows, sites)
    assert (found.sites.lon.mean(), found.sites.lat.mean()) == pytest.approx(near, abs=2.5)


def test_the_other_files(shared):
    districts = read_demand(shared / "data" / "leipzig_districts.gpkg").layer
    assert (len(districts.labels), districts.weights.sum()) == (
        63,
        pytest.approx(628_000, rel=0.01),
    )
    assert (
        len(read_demand(shared / "data" / "eua_users_melbCBD_generated.csv").layer.weights) == 816
    )
    assert read_popularity(shared / "data" / "itwiki_views.csv").catalogue.files == 2956


def test_the_samples(shared):
    clean = read_sites(shared / "samples" / "clean.csv").sites
    apart = {"README.md", "swapped_axes.csv", "antimeridian.csv", "login_page.csv.gz"}
    for path in (shared / "samples").iterdir():
        if path.name not in apart:
            sites = read_sites(path, crs="EPSG:25833" if "no_crs" in path.name else None).sites
            assert (*sites.lon, *sites.lat) == pytest.approx((*clean.lon, *clean.lat), abs=9e-6), (
                path.name
            )
    assert read_sites(shared / "samples" / "swapped_axes.csv").sites.lon.min() > 151
    assert len(read_sites(shared / "samples" / "antimeridian.csv").sites) == 4
    with pytest.raises(InputError, match="web page"):
        read_sites(shared / "samples" / "login_page.csv.gz")
