"""Commands that no other suite runs, for the comparison with another release (--release)."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import row, table
from benchmarks.networks import site_flags, title
from benchmarks.side_by_side import cellcache

_CASES = (
    ("simulate", "--radius 150 --capacity 50 --requests 20000000"),
    ("simulate", "--radius 150 --capacity 50 --requests 20000000 --policy qlru-lazy"),
    ("compare", "--radius 150 --servers 3"),
    ("backtest", "--radius 150 --servers 3 --trace example:log --every 1d"),
    ("sweep", "--radius 150 --servers 3 --vary capacity=5:15:5 --out {}.csv"),
    ("report", "--radius 150 --servers 3 --out {}.pdf"),
)


def run() -> None:
    table("command", "s", "MB")
    with TemporaryDirectory() as folder:
        for command, flags in _CASES:
            words = [word.format(Path(folder, command)) for word in flags.split()]
            done = cellcache(command, *site_flags("Melbourne"), *words, "--json")
            row(f"`{command} {flags.format(command)}`, {title('Melbourne')}", *done.cost)
    first = cellcache("compare", "example:city", "--json", cold=True)
    row("First `compare example:city`, compiling", *first.cost)
