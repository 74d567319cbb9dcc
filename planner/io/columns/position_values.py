"""What the values of columns show about whether they hold positions."""

import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import shapely

from planner.arrays import Array
from planner.io.columns.numbers import angles
from planner.io.columns.position_cells import WKT, PositionColumns, keyed_pair
from planner.io.columns.tables import Rows, Table
from planner.io.columns.vocabulary import fit, words

# Two copies of one position, such as seconds and decimals, differ by less than this: about 100 m.
_SAME_DEGREES = 0.001
# Ten metres. Coordinates have this many decimals or more, and most measurements have fewer.
_FINE_DECIMALS = 4
# A network spreads about as far on both axes, which two measurements do only by chance.
_MOST_ELONGATED = 10
_MOST_CANDIDATES = 30
_GLANCE = 60


def some_rows(table: Table) -> Rows:
    return table.sample.take(slice(None, None, 1 + len(table.sample) // 200))


def _glance(table: Table, name: str) -> Array:
    """A few of a column's cells that are not empty."""
    cells = table.sample.cells[name]
    filled: Array = cells[cells != ""]
    return filled[:: 1 + len(filled) // _GLANCE]


def differ(table: Table, one: PositionColumns, other: PositionColumns) -> bool:
    """Whether two choices of the same kind of numbers put rows in different places."""

    def places(option: PositionColumns) -> Array:
        rows = some_rows(table)
        if option.wkt:
            return np.sort(shapely.bounds(option.shapes(rows))[:, :2])
        return np.sort(np.column_stack(option.values(rows, False, table.decimal_comma)))

    if one == other:
        return False
    first, second = places(one), places(other)
    both = np.isfinite(first + second).all(axis=1)
    if not both.any():
        return True
    in_metres = {bool(np.median(np.abs(xy[both]).max(axis=1)) > 360) for xy in (first, second)}
    apart = np.abs(first - second)[both].max(axis=1) > _SAME_DEGREES
    return len(in_metres) == 1 and bool(apart.mean() > 0.1)


def decimals_of(table: Table, name: str) -> float:
    """How fine a column's numbers usually are, up to what shows a coordinate."""
    texts = _glance(table, name).tolist()
    found = [
        _FINE_DECIMALS
        if re.search(r"°.*\d|\d ?[NSEW]|^[NSEW] ?\d|\d{5}|\d[ :-]\d\d?[ :-]\d", text[:200])
        else max(map(len, re.findall(r"(?<=\d[.,])\d+", text[:200])), default=0)
        for text in texts
    ]
    return min(float(np.quantile(found or [0], 0.75)), _FINE_DECIMALS)


def is_coarse(table: Table, option: PositionColumns) -> bool:
    """Whether it has fewer decimals than coordinates do."""
    whole = not option.wkt and len(option.east) == 1
    return whole and min(decimals_of(table, name) for name in option.axes) < _FINE_DECIMALS - 1


def unnamed_options(table: Table, names: list[str]) -> Iterator[PositionColumns]:
    """Columns whose values look like positions, likeliest first."""

    def mostly(name: str, pattern: str) -> bool:
        texts = _glance(table, name).tolist()
        return 2 * sum(bool(re.search(pattern, text[:200])) for text in texts) > len(texts)

    def likeness(pair: tuple[str, str]) -> tuple[float, ...]:
        sizes, spreads = zip(*(extents[name] for name in pair), strict=True)
        fine = min(decimals[name] for name in pair)
        return (
            not 90 < min(sizes) <= 360,
            sum(bool(fit(name, "lon") or fit(name, "lat")) for name in pair),
            fine >= _FINE_DECIMALS - 1,
            max(sizes) > 1,  # Not two ratios.
            0 < max(spreads) <= _MOST_ELONGATED * min(spreads),
            min(sizes) > 1,
            beside(pair),
            fine,
        )

    def extent(name: str) -> tuple[float, float]:
        values = angles(_glance(table, name))
        known = values[np.isfinite(values)]
        return (np.abs(known).max(), np.ptp(known)) if len(known) else (0, 0)

    def beside(pair: tuple[str, str]) -> bool:
        return table.names.index(pair[1]) - table.names.index(pair[0]) == 1

    free = [name for name in names if not fit(name, "measure") and "%" not in name]
    for name in free:
        if mostly(name, r"(?i)(point|polygon)\s*z?\s*\(|\d[.,]\d{3}.*[\s,;].*\d[.,]\d{3}|°.*\d.*°"):
            yield single_column(table, name)
    numeric = [n for n in free if mostly(n, r"\d[.,]\d{3}|°|\d[NSEW]|^-?\d+[.,]\d+$|^\d{6,7}$")]
    decimals = {name: decimals_of(table, name) for name in numeric[:_MOST_CANDIDATES]}
    extents = {name: extent(name) for name in decimals}
    pairs = [
        pair
        for pair in combinations(decimals, 2)
        if beside(pair) or min(decimals[name] for name in pair) >= _FINE_DECIMALS - 1
    ]
    for first, second in sorted(pairs, key=likeness, reverse=True):
        if fit(first, "lon") or fit(second, "lat"):
            yield PositionColumns((first,), (second,), "xy")
        else:
            named_axis = fit(first, "lat") or fit(second, "lon")
            yield PositionColumns((second,), (first,), "xy" if named_axis else "nothing")


def is_keyed(table: Table, name: str) -> bool:
    return any(keyed_pair(text) for text in table.sample.cells[name][:20].tolist())


def single_column(table: Table, name: str) -> PositionColumns:
    if any(WKT.fullmatch(text) for text in table.sample.cells[name][:50].tolist()):
        return PositionColumns((name,), wkt=True)
    if is_keyed(table, name):
        first = "".join(table.sample.cells[name][:20].tolist())
        return PositionColumns((name,), order="xy" if re.search(r"\bx\W*[:=]", first) else "names")
    stated = re.search("l(?:on|ng).*lat|^xy$|(lat.*l(?:on|ng))", "".join(words(name)))
    order = "nothing" if not stated else "reversed names" if stated[1] else "names"
    return PositionColumns((name,), order=order)


def rating_of(table: Table, option: PositionColumns, projected: bool) -> float:
    """The share of rows that give numbers, halved if they are not of the expected kind."""
    sample = some_rows(table)
    if not len(sample):
        return 0
    if option.wkt:
        return float((~shapely.is_missing(option.shapes(sample))).mean())
    x, y = option.values(sample, False, table.decimal_comma)
    degrees = float(((np.abs(x) <= 360) & (np.abs(y) <= 360) & ((x != 0) | (y != 0))).mean())
    x, y = option.values(sample, True, table.decimal_comma)
    metres = float((np.maximum(np.abs(x), np.abs(y)) > 360).mean())
    return max(metres, degrees / 2) if projected else max(degrees, metres / 2)
