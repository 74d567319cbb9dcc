"""Running a command, and the same one in another release (--release), turn by turn."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks.measuring import Run, row, table, timed
from planner.runtime.folders import cache_folder

# The host's speed swings, so a ratio of times outside these bounds gets further turns. So does
# any command that takes only a few seconds. Over a minute, the swings even out.
_ALIKE, _QUICK_S, _LONG_S, _MOST_TURNS = (0.85, 1.08), 4, 60, 4


class _Pair(NamedTuple):
    label: str
    ours: Run
    theirs: Run
    turns: int

    @property
    def ratio(self) -> float:
        return self.ours.seconds / self.theirs.seconds


_pairs: list[_Pair] = []


def cellcache(*arguments: object, status: int = 0, alone: bool = False, cold: bool = False) -> Run:
    """The fastest turn. The other release sits out if it refuses the command, or we run `alone`."""
    ours = [sys.executable, "main.py", *arguments]
    if (other := os.environ.get("BENCHMARK_RELEASE")) and not alone:
        with suppress(subprocess.SubprocessError):
            return _beside(ours, [other, *arguments], status, cold)
    return _compiled(ours, status, cold)


def _beside(ours: list[object], theirs: list[object], status: int, cold: bool) -> Run:
    words = [word.name if isinstance(word, Path) else Path(str(word)).name for word in theirs[1:]]
    label = f"`{' '.join(word for word in words if word != '--json')}`" + ", compiling" * cold
    turns = []
    while True:
        # Ours comes last, because the suite may go on to read the files that it wrote.
        turns.append([_compiled(command, status, cold) for command in (theirs, ours)])
        best = [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]
        pair = _Pair(label, best[1], best[0], len(turns))
        enough = len(turns) > 1 or pair.ours.seconds > _QUICK_S
        alike = _ALIKE[0] <= pair.ratio <= _ALIKE[1] or (len(turns) > 1 and pair.ratio < 1)
        spent = len(turns) == _MOST_TURNS or len(turns) * pair.ours.seconds > _LONG_S
        if spent or (enough and alike and not cold):
            _pairs.append(pair)
            return pair.ours


def _compiled(command: list[object], status: int, cold: bool) -> Run:
    """A run that had to compile is done again."""
    stored, done = _stored_kernels(), timed(command, status, cold)
    return done if _stored_kernels() == stored else timed(command, status)


def _stored_kernels() -> set[Path]:
    return set((cache_folder() / "kernels").glob("*.kernel"))


def _ratios(done: Run) -> dict[tuple[str, str], float]:
    """The miss and cost ratios in a command's JSON, its methods' included."""
    found: Any = {}
    with suppress(ValueError, IndexError):
        found = done.json
    return {
        (each.get("name", ""), key): each[key]
        for each in (found, *found.get("methods", ()))
        for key in ("miss", "cost")
        if isinstance(each.get(key), float)
    }


def print_pairs() -> None:
    """The commands that ran in both releases since the last call."""
    if not _pairs:
        return
    table(
        "beside the other release", "miss or cost, worst change", "s", "other's", "ratio", "turns"
    )
    for pair in _pairs:
        ours, theirs = _ratios(pair.ours), _ratios(pair.theirs)
        changes = [ours[key] - theirs[key] for key in ours.keys() & theirs.keys()]
        times = pair.ours.seconds, pair.theirs.seconds, pair.ratio
        worst = f"{max(changes):+.4f}" if changes else "–"
        row(pair.label, worst, *(f"{time:.2f}" for time in times), pair.turns)
    row("median", "", "", "", f"{median(pair.ratio for pair in _pairs):.2f}", "")
    _pairs.clear()
