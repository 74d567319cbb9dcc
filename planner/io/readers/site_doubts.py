"""What a planner should know about a site file that was read without fault."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from planner.arrays import Array
from planner.errors import counted, some_of
from planner.geometry.geodesy import earth_centred
from planner.io.columns.filters import CONTAINS, as_flag, items_of
from planner.io.columns.tables import Rows, Table
from planner.io.columns.vocabulary import named
from planner.io.readers.merging import network_columns
from planner.model.units import distance

# An outlier lies this many times as far from the middle as three quarters of the sites do, and
# further than a city is wide.
_OUTLIER_FACTOR, _OUTLIER_LEAST_M = 5, 50_000
# Hardly any two masts stand this near, but nearly all sectors do. Over this share of the rows,
# they are no chance.
_ONE_MAST_M, _SECTOR_SHARE = 15, 0.3
_LONGEST_DEGREE_M = 111_700
_ROWS_LOOKED_AT = 100_000


def several_operators(table: Table, rows: Rows) -> list[str]:
    network, step = network_columns(table.names), 1 + len(rows) // _ROWS_LOOKED_AT
    names = named(table.names, "operator")[:1]
    if not names and network["mcc"] and network["net"]:
        names = [network["mcc"], network["net"]]
    cells = Counter(zip(*(rows.cells[name][::step].tolist() for name in names), strict=True))
    cells.pop(("",), None)
    found: Counter[tuple[str, ...]] = Counter()
    for key, times in cells.items():
        listed = [(item,) for item in items_of(key[0])] if len(key) == 1 else [key]
        found.update(dict.fromkeys(listed, times))
    # Masts may be shared, so long as one operator is on all of them.
    if not found or max(found.values()) == cells.total():
        return []
    ranked = [key for key, _ in found.most_common()]
    test = CONTAINS if found.total() > cells.total() else ""
    example = " ".join(as_flag(n + test, value) for n, value in zip(names, ranked[0], strict=True))
    return [
        f"The file has several operators ({some_of(['-'.join(key) for key in ranked], 4)}), and "
        f"a client can use only its own. To keep one, filter: {example}"
    ]


def unused_traffic(table: Table, used: Mapping[str, str], asked: Mapping[str, str]) -> list[str]:
    """A column of traffic under a longer name or in another language, which may be one of many."""
    likely = [
        name
        for name in named(table.names, "traffic")
        if any(text[:1].isdigit() for text in table.sample.cells[name][:50].tolist())
    ]
    if not likely or "traffic" in used or "traffic" in asked:
        return []
    return [
        f"All sites count alike, though {some_of(likely, 3)} may hold their traffic. To weight "
        "them by it, name the column with --traffic-column."
    ]


def far_outliers(table: Table, rows: Rows, lon: Array, lat: Array) -> list[str]:
    step = 1 + len(lon) // _ROWS_LOOKED_AT
    some = earth_centred(lon[::step], lat[::step])
    middle = np.median(some, axis=0)
    spread = np.linalg.norm(some - middle, axis=1)
    limit = max(_OUTLIER_FACTOR * np.quantile(spread, 0.75, method="lower"), _OUTLIER_LEAST_M)
    # The way from the most central site, along a parallel and a meridian, rules most sites out.
    central = step * int(np.argmin(spread))
    at_most = (np.abs(lon - lon[central]) + np.abs(lat - lat[central])) * _LONGEST_DEGREE_M
    doubtful, away = at_most + spread.min() > limit, np.zeros(len(lon))
    away[doubtful] = np.linalg.norm(earth_centred(lon[doubtful], lat[doubtful]) - middle, axis=1)
    far = away > limit
    if not far.any() or len(lon) < 3:
        return []
    return [
        f"Far outliers: {counted(int(far.sum()), 'site')} up to "
        f"{distance(round(away.max(), -3))} from the "
        f"rest ({table.places(rows.lines[far])}). They were kept; if they are errors, correct "
        "them or filter them out (--where)."
    ]


def near_neighbours(table: Table, rows: Rows, lon: Array, lat: Array) -> list[str]:
    """Sectors without a site's id, which a list gives one after another."""
    xyz = earth_centred(lon[:_ROWS_LOOKED_AT], lat[:_ROWS_LOOKED_AT])
    near = np.flatnonzero(np.linalg.norm(np.diff(xyz, axis=0), axis=1) < _ONE_MAST_M)
    if len(near) <= _SECTOR_SHARE * len(xyz):
        return []
    return [
        f"Many sites lie within {_ONE_MAST_M} m of the one before "
        f"({table.places(rows.lines[near + 1])}), and each gets a cache. If they are sectors of "
        "one mast, join them with --merge 30."
    ]
