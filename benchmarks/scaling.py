"""What ten times the sites, files or requests costs, as whole commands on synthetic networks.

The layouts are Poisson, and a client is in range of five sites on average.
"""

import math
from collections.abc import Callable
from itertools import pairwise

from benchmarks.measuring import row, table
from benchmarks.side_by_side import cellcache

_DENSITY = 100
_FILMS = "--zipf 0.8 --file-size 3GB --servers 3"


def _sites(count: int) -> str:
    side, radius = 1000 * math.sqrt(count / _DENSITY), 1000 * math.sqrt(5 / math.pi / _DENSITY)
    return f"--poisson {_DENSITY} --size {side:.0f}x{side:.0f} --radius {radius}"


def _films(count: int) -> str:
    return f"{_sites(400)} {_FILMS} --files {count} --capacity {count // 75}"


_SIZE, _LRU = "size --target-miss 0.2", "simulate --warmup 0 --requests"
_CASES: list[tuple[str, str, list[int], Callable[[int], str]]] = [
    ("`plan`", "sites", [10**4, 10**5, 10**6], lambda n: f"plan {_sites(n)}"),
    (
        "`plan`, 50,000 films, 2 TB",
        "sites",
        [400, 4000, 40_000],
        lambda n: f"plan {_sites(n)} {_FILMS} --files 50000 --capacity 2TB",
    ),
    ("`plan`, 400 sites", "films and storage", [50_000, 500_000], lambda n: f"plan {_films(n)}"),
    (
        "`size`, 50,000 films",
        "sites",
        [400, 4000],
        lambda n: f"{_SIZE} {_sites(n)} {_FILMS} --files 50000",
    ),
    ("`size`, 400 sites", "films", [5000, 50_000, 500_000], lambda n: f"{_SIZE} {_films(n)}"),
    ("`simulate`", "sites", [400, 4000, 40_000], lambda n: f"simulate {_sites(n)}"),
    (
        "`simulate`, 400 sites",
        "films and storage",
        [5000, 50_000, 500_000],
        lambda n: f"simulate {_films(n)}",
    ),
    (
        "`simulate`, 50,000 films",
        "requests",
        [10**7, 10**8],
        lambda n: f"{_LRU} {n} {_films(50_000)}",
    ),
]


def run() -> None:
    table("command", "of", "number", "s", "MB", "most × time", "most × memory")
    for label, axis, counts, line in _CASES:
        runs = [cellcache(*line(count).split(), "--json") for count in counts]
        steps = list(pairwise(runs))
        row(
            label,
            axis,
            " → ".join(f"{count:,}" for count in counts),
            *(" → ".join(cells) for cells in zip(*(done.cost for done in runs), strict=True)),
            f"{max(b.seconds / a.seconds for a, b in steps):.1f}",
            f"{max(b.megabytes / a.megabytes for a, b in steps):.1f}",
        )
