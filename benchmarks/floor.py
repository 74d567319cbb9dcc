"""How close under the plan the floor lies, as whole `plan` commands with demand `sites`."""

from benchmarks.measuring import row, table
from benchmarks.networks import site_flags, title
from benchmarks.side_by_side import cellcache

_CASES = [
    ("Melbourne", "--radius 150 --servers 2"),
    ("Melbourne", "--radius 150 --servers 3"),
    ("Leipzig", "--radius 1000 --servers 3"),
    (
        "Leipzig",
        "--radius 1000 --servers 3 --capacity 10TB --files 50000 --zipf 0.8 --file-size 3GB",
    ),
    ("Melbourne", "--radius 150"),
    ("Leipzig", "--radius 1000"),
    ("Melbourne", "--radius 150 --equip 10"),
    ("Melbourne", "--radius 150 --equip 40"),
    ("Melbourne", "--radius 150 --servers 3 --equip 40"),
    ("Melbourne", "--radius 150 --servers 3 --budget 1250"),
    ("France", "--radius 1000"),
    ("France", "--radius 3000 --servers 3"),
]


def run() -> None:
    table("network", "flags", "miss", "floor", "miss − floor", "s", "MB")
    for name, flags in _CASES:
        done = cellcache("plan", *site_flags(name), "--demand", "sites", *flags.split(), "--json")
        miss, floor = done.json["miss"], done.json["floor"]
        row(title(name), f"`{flags}`", miss, floor, miss - floor, *done.cost)
