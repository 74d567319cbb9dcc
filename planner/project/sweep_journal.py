"""The finished runs of a sweep, kept on disk so that it can be resumed."""

import hashlib
import io
import json
from importlib.metadata import version
from pathlib import Path

from planner.errors import InputError
from planner.project.file import Project, write_project
from planner.studies.sweep import Row, Sweep


class SweepJournal:
    """A line for each finished run, marked with the inputs. A torn line is ignored."""

    def __init__(self, path: Path, sweep: Sweep) -> None:
        self._path, self._mark = path, _fingerprint(sweep)

    def rows(self) -> dict[int, Row]:
        rows = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            try:
                mark, number, row = json.loads(line)
            except (ValueError, TypeError):
                continue
            if mark == self._mark:
                rows[number] = row
        return rows

    def record(self, number: int, row: Row) -> None:
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps([self._mark, number, row]))
        except OSError as error:
            raise InputError(
                f"Cannot write {self._path}: {error.strerror}. Free some space; the same command "
                "then resumes."
            ) from None


def _fingerprint(sweep: Sweep) -> str:
    write_project(Project(sweep.scenario), inputs := io.BytesIO())
    rest = [sweep.runs(), sweep.density_per_km2, dict(sweep.simulation), version("cellcache")]
    return hashlib.sha256(inputs.getvalue() + repr(rest).encode()).hexdigest()[:16]
