"""Small synthetic inputs that were once misread or refused, through the command line."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from ui.cli import main

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text("utf-8"))


def values_at(found, path):
    for key in path.split("."):
        if key == "*":
            found = [item for items in found for item in items]
        else:
            found = [one[int(key) if key.isdecimal() else key] for one in found]
    return found


@pytest.mark.parametrize("name", CASES)
def test_case(name, tmp_path, monkeypatch, capsys):
    """Stricter than the cases ask: a warning never stands in for the right value."""
    case, out = CASES[name], tmp_path / "sites.csv"
    monkeypatch.chdir(FOLDER)
    command = case["run"].split()
    with pytest.raises(SystemExit) as end:
        main([*command, "--json", *(["--out", str(out)] if command[0] == "sites" else [])])
    printed, said = capsys.readouterr()
    said = re.sub(r"\S+\.[a-z]{3,8}\b", "", " ".join(said.split()))
    assert (end.value.code or 0) == (2 if "refused" in case else 0), said
    assert re.search(case.get("refused", case.get("says", "")), said, re.IGNORECASE)
    for path, wanted in case.get("json", {}).items():
        found = values_at([json.loads(printed)], path)
        if isinstance(wanted, dict):
            assert wanted.get("min", 0) <= found[0] <= wanted["max"]
        else:
            assert sorted(found) == (sorted(wanted) if "*" in path else [wanted])
    if "sites" in case:
        text = out.read_text("utf-8-sig")
        places = [[row["lon"], row["lat"]] for row in csv.DictReader(text.splitlines())]
        wanted = pytest.approx(np.array(case["sites"]), abs=case.get("within", 3e-5))
        assert np.array(places, float) == wanted
        assert case.get("writes", "") in text
