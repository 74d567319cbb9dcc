"""Figures on public data, against a checker that shares no code with the product."""

import json
import subprocess
import sys

import pandas as pd
import pytest

MODEL = "--radius 150 --files 2000 --zipf 1 --capacity 10 --demand area"


@pytest.fixture
def melbourne(shared):
    return shared / "data" / "eua_optus_melbCBD.csv"


@pytest.mark.parametrize(
    ("how", "low", "high"),
    [
        ("--strategy per-cache", 0.644, 0.645),
        ("--strategy average --regions none", 0.57, 0.586),
        ("", 0.5, 0.508),
    ],
)
def test_melbourne_agrees_with_the_checker(cellcache, shared, melbourne, how, low, high):
    found = cellcache(f"plan {MODEL} {how} --out plan.csv --json", melbourne).json
    checked = json.loads(
        subprocess.check_output(
            [sys.executable, shared / "check_plan.py", "plan.csv", *MODEL.split()]
        )
    )
    assert low < found["miss"] < high
    assert (found["miss"], found["uncovered"]) == pytest.approx(
        (checked["miss"], checked["uncovered"]), abs=0.001
    )
    assert found["floor"] > 0.498


@pytest.mark.parametrize(("policy", "miss"), [("lru", 0.652), ("qlru-lazy", 0.583)])
def test_melbourne_policies(cellcache, melbourne, policy, miss):
    assert cellcache(f"simulate {MODEL} --policy {policy} --json", melbourne).json[
        "miss"
    ] == pytest.approx(miss, abs=0.004)


def test_leipzig_with_districts_population_and_page_views(cellcache, shared):
    data = shared / "data"
    inputs = [
        "--regions",
        data / "leipzig_districts.gpkg",
        "--demand",
        data / "leipzig_districts.gpkg",
        "--popularity",
        data / "itwiki_views.csv",
    ]
    found = cellcache(
        "plan --radius 1000 --effort 0.1 --out plan.csv --json", data / "leipzig_sites.csv", *inputs
    ).json
    assert "Zentrum-Südost" in {region["name"] for region in found["regions"]}
    titles = pd.read_csv(data / "itwiki_views.csv", dtype=str, keep_default_na=False).article
    assert set(pd.read_csv("plan.csv", dtype=str, keep_default_na=False).file_id) <= set(titles)
