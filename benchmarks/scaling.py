"""`plan` on Poisson layouts in which a client reaches five sites on average."""

import math

from benchmarks.measuring import cellcache, row, table

_DENSITY = 100


def run() -> None:
    radius = 1000 * math.sqrt(5 / math.pi / _DENSITY)
    cellcache("plan", "--poisson", _DENSITY, "--size", "1000x1000", "--effort", 0.05)
    table("sites", "miss", "floor", "s", "MB")
    for sites in (10**4, 10**5, 10**6):
        side = round(1000 * math.sqrt(sites / _DENSITY))
        done = cellcache(
            "plan", "--poisson", _DENSITY, "--size", f"{side}x{side}", "--radius", radius, "--json"
        )
        row(f"{done.json['sites']:,}", done.json["miss"], done.json["floor"], *done.cost)
