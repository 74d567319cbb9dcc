import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.io.logs.reading import common

ONE_SITE = "site_id,lon,lat\na,10,50\n"


def write(**texts):
    for name, text in texts.items():
        Path(f"{name}.csv").write_text(text)


def test_log_says_what_it_understood(cellcache):
    Path("a.log").write_text(common("GET /a?1") + common("GET /a?2") + common("POST /b"))
    Path("b.log").write_text(common("GET /b", "01/Jan/2026:02:00:00 +0100"))
    found = cellcache("log a.log b.log --drop-query --json").json
    assert (found["requests"], found["skipped"], found["files"], found["top"]) == (3, 1, 2, "/a")
    assert (found["end"] - found["start"], found["format"]) == (3600, "common log")
    assert (found["columns"]["file"], found["skipped_by_reason"]) == ("url", {"not GET": 1})
    assert "2026-01-01 00:00 to 2026-01-01 01:00 UTC" in cellcache("log *.log").out
    assert "synthetic" in cellcache("log example:log").out


def test_simulate_takes_several_logs_and_never_writes_over_one(cellcache):
    Path("logs").mkdir()
    write(**{"logs/a": "time,url\n" + "1,/a?x\n" * 50, "b": "time,url\n" + "2,/a?y\n" * 50})
    write(one=ONE_SITE)
    line = "simulate one.csv --trace logs --trace b.csv --warmup 0 --drop-query"
    done = cellcache(f"{line} --json")
    assert (done.json["requests"], done.json["miss"]) == (100, 0.01)
    assert "file from 'url'" in done.err
    assert "one of the inputs" in cellcache(f"{line} --out logs/a.csv").err


def test_a_saved_plan_is_replayed_and_not_made_again_from_the_log(cellcache):
    write(one=ONE_SITE, counts="file,count\na,9\nb,1\n", log="file\n" + "a\nb\nb\nb\n" * 25)
    cellcache("plan one.csv --popularity counts.csv --capacity 1 --out saved.cellcache")
    replay = "--trace log.csv --policy static --json"
    saved = cellcache(f"simulate saved.cellcache {replay}").json
    assert (saved["miss"], saved["warnings"]) == (0.75, [])
    assert cellcache(f"simulate saved.cellcache --traffic 5 {replay}").json["miss"] == 0.75
    assert "made afresh" in cellcache(f"simulate saved.cellcache --capacity 2 {replay}").err
    for source in ("", "--popularity log.csv"):
        afresh = cellcache(f"simulate one.csv --capacity 1 {source} {replay}").json
        assert afresh["miss"] == 0.25
        assert "made from the same log" in afresh["warnings"][0]


@pytest.mark.parametrize("source", ["", "--popularity counts.csv"])
def test_a_plan_may_hold_files_that_the_log_or_the_table_lacks(cellcache, source):
    write(one=ONE_SITE, counts="file,count\nb,9\n", log="file\n" + "a\nb\nb\nb\n" * 25)
    write(plan="site_id,file_id\na,a\na,gone\n")
    done = cellcache(
        f"simulate one.csv {source} --trace log.csv --policy static --plan plan.csv --json"
    )
    assert (done.json["miss"], done.json["warnings"]) == (0.75, [])
    assert "1 file that the log never asks for" in done.err


def test_a_negative_saving_is_shown(cellcache):
    line = (
        "simulate town.csv --radius 500 --policy lru-all --traffic 100 --requests 5000 --warmup 0"
    )
    assert cellcache(f"{line} --json").json["backhaul_saved_gbps"] < -100
    assert "Gbit/s more than without caches" in cellcache(line).out


def test_lru_with_three_servers_misses_what_the_checker_does(cellcache, shared):
    log = shared / "data/log_nasa_1995.csv.gz"
    cellcache("sites --out melbourne.csv", shared / "data/eua_optus_melbCBD.csv")
    flags = "--radius 150 --capacity 10 --servers 3"
    checker = [sys.executable, shared / "check_backtest.py", "melbourne.csv", log, *flags.split()]
    wanted = json.loads(subprocess.check_output([*checker, "--score-from", "0"]))
    found = cellcache(f"simulate melbourne.csv {flags} --warmup 0 --json --trace", log).json
    assert (found["requests"], found["miss"]) == (wanted["requests"], wanted["miss"])


def test_a_folder_of_logs_serves_as_popularity(cellcache):
    Path("logs").mkdir()
    for day in range(2):
        rows = [f"{86400 * day + k // 2},t{k % 3},s{k % 5},10.00{k % 7},50\n" for k in range(60)]
        write(**{f"logs/{day}": "time,thing,site,lon,lat\n" + "".join(rows) + "99999,t0,s0,,\n"})
    write(one=ONE_SITE)
    done = cellcache("simulate one.csv --popularity logs --trace logs --policy static --json")
    assert "122 requests for 3 files, with file from 'thing'." in done.err
    assert "no times" not in done.err
    assert "made from the same log" in str(done.json["warnings"])
