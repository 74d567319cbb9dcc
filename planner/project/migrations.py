"""From each version of the project file to the next."""

from collections.abc import Callable
from typing import Any

Index = dict[str, Any]

_NEW_IN_2: dict[str, dict[str, Any]] = {
    "scenario": {"servers": None, "links": None},
    "catalogue": {"from_log": False},
    "pinned": {"kept_miss": None},
    "project": {"sizing": None, "prices": None, "backtest": None},
}


def _to_version_2(index: Index) -> Index:
    return index | {"values": [_NEW_IN_2.get(v["type"], {}) | v for v in index["values"]]}


# The step at n turns the index of version n into that of version n + 1.
MIGRATIONS: dict[int, Callable[[Index], Index]] = {1: _to_version_2}
