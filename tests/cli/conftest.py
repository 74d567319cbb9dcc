import json
from dataclasses import dataclass

import pytest

from planner.io.writers.site_export import write_sites
from tests.networks import town
from ui.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cellcache(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder that holds town.csv."""
    monkeypatch.chdir(tmp_path)
    write_sites(town().sites, tmp_path / "town.csv")

    def run(line, *more):
        with pytest.raises(SystemExit) as end:
            main([*line.split(), *map(str, more)])
        return Outcome(end.value.code or 0, *capsys.readouterr())

    return run
