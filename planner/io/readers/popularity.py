"""Reading popularity tables."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from planner.arrays import TEXT, Array
from planner.errors import InputError, NeedsColumn, some_of
from planner.io.columns.numbers import numbers
from planner.io.columns.quantities import BYTES, amounts, counts
from planner.io.columns.tables import Rows, Table, Tabular, name_of, open_table
from planner.io.columns.vocabulary import fit, id_fit, is_total, named
from planner.model.catalogue import Catalogue
from planner.model.ids import plain_ids
from planner.model.parameters import FILES


@dataclass(frozen=True, eq=False)
class PopularityFile:
    catalogue: Catalogue
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Columns:
    file: str
    count: str | None
    size: str | None
    time: str | None
    site: str | None


def read_popularity(
    path: Tabular,
    *,
    file_column: str | None = None,
    count_column: str | None = None,
    size_column: str | None = None,
) -> PopularityFile:
    """A table of files and their request counts, or a log whose rows are counted."""
    table = open_table(path, lambda table: len(table.sample) > 1 and len(table.names) > 1)
    columns = _columns(table, file_column, count_column, size_column)
    if columns.count is None:
        catalogue, notes = _tallied(table, columns, name_of(path))
        if catalogue.counts is not None and catalogue.counts[0] == 1 and count_column != "none":
            raise InputError(
                f"{table.name} has no column of request counts, and no file in it repeats as in a "
                f"log. Name the counts with --count-column: {some_of(table.names, 20)}."
            )
        notes.append(f"{table.name} was read as a log: each row is one request for {columns.file}.")
        return PopularityFile(catalogue, tuple(notes))

    rows = table.read(only=[columns.file, columns.count, columns.size or ""])
    ids, asked = (
        _file_ids(rows.cells[columns.file]),
        counts(rows.cells[columns.count], table.decimal_comma),
    )
    valid = (asked >= 0) & (ids != "") & ~(rows.ragged & (columns.count != table.names[-1]))
    for row in {0, len(rows) - 1}:
        valid[row] &= not (is_total(ids[row]) and asked[row] >= np.nanmax(asked, initial=0))
    if not asked[valid].sum():
        raise InputError(
            f"Column {columns.count} of {table.name} holds no request counts. Name the right "
            f"one with --count-column: {some_of(table.names, 20)}."
        )
    notes = list(table.notes)
    if not valid.all():
        notes.append(
            f"Skipped {table.places(rows.lines[~valid])} of {table.name}: a total, or no file id "
            "with a count of zero or more."
        )
    rows, ids, asked = rows.take(valid), ids[valid].tolist(), asked[valid]
    number = {name: k for k, name in enumerate(dict.fromkeys(ids))}
    file, sizes = np.array([number[name] for name in ids]), None
    if len(number) < len(ids):
        notes.append(f"Some files are listed twice in {table.name}; their counts were added up.")
    if columns.size:
        sizes = np.zeros(len(number))
        np.maximum.at(sizes, file, _sizes(table, rows, columns.size))
        notes.append(f"File sizes come from column {columns.size}; --size-column none ignores it.")
    catalogue = Catalogue.from_counts(list(number), np.bincount(file, asked), sizes, name_of(path))
    return PopularityFile(catalogue, tuple(notes))


def _file_ids(texts: Array) -> Array:
    """Titles such as '2.0' stay as they are, unless the ids are all numbers."""
    return plain_ids(texts) if np.isfinite(numbers(texts[:200])).all() else texts


def _columns(table: Table, file: str | None, count: str | None, size: str | None) -> _Columns:
    def chosen(asked: str | None, flag: str, likely: list[str]) -> str | None:
        if asked:
            return None if asked == "none" else table.column(asked, flag)
        return next(iter(likely), None)

    sample, names = table.sample, table.names
    if not len(sample):
        raise InputError(f"{table.name} has no rows of data. Check that it was exported whole.")
    values = {name: counts(texts, table.decimal_comma) for name, texts in sample.cells.items()}
    numeric = [name for name in names if np.isfinite(values[name]).mean() > 0.5]
    times = [n for n in named(names, "time") if fit(n, "time") > 2 or not fit(n, "count")]
    times += [
        n
        for n in names
        if not table.has_header and len(names) > 1 and _is_time(sample.cells[n], values[n])
    ]
    sizes = chosen(size, "--size-column", named(names, "size"))
    filled = [name for name in names if (sample.cells[name] != "").any()]
    site = next((n for n in filled if id_fit(n) > 7 or fit(n, "site") > 2 or n == "cell"), None)
    places = [n for n in names if any(fit(n, role) > 2 for role in ("lon", "lat", "x", "y"))]
    free = [n for n in filled if n not in (*times, sizes, site, *places)]
    counted_in = chosen(count, "--count-column", [n for n in named(free, "count") if n in numeric])
    free = [name for name in free if name != counted_in]
    by_name = sorted(named(free, "file"), key=lambda name: not fit(name, "id"))
    by_name += named(free, "id") + named(free, "name")
    files = chosen(file, "--file-column", by_name + [n for n in free if n not in numeric] + free)
    if not files:
        raise InputError(
            f"{table.name} has no column of file ids. Name it with --file-column: "
            f"{some_of(names, 20)}."
        )
    distinct = len(set(sample.cells[files].tolist())) > 0.95 * len(sample)
    if not count and not counted_in and distinct and not times:
        spare = [
            n for n in free if n in numeric and n != files and not fit(n, "rank") and not id_fit(n)
        ]
        if len(spare) > 1:
            raise NeedsColumn(
                f"Several columns of {table.name} could be the request counts. Name one with "
                f"--count-column: {some_of(spare, 20)}.",
                spare,
            )
        counted_in = next(iter(spare), None)
    return _Columns(files, counted_in, sizes, next(iter(times), None), site)


def _is_time(texts: Array, values: Array) -> bool:
    rising = len(values) > 2 and (np.diff(values) >= 0).all()
    clock = rising and (values[0] > 1e9 or (values % 1).any())
    return bool(clock or re.match(r"\d{4}-\d\d-\d\d", texts[0]))


def _sizes(table: Table, rows: Rows, column: str) -> Array:
    sizes, _ = amounts(column, rows.cells[column], BYTES, table.decimal_comma)
    if len(bad := np.flatnonzero(~(sizes >= 1))):
        raise InputError(
            f"{table.name}, {table.places(rows.lines[bad])}: '{rows.cells[column][bad[0]]}' in "
            f"column {column} is not a size. Give bytes or a unit, such as 1.5GB, or leave the "
            "column out with --size-column none."
        )
    return sizes


def _tallied(table: Table, columns: _Columns, name: str) -> tuple[Catalogue, list[str]]:
    tally: Counter[str] = Counter()
    sizes: dict[str, float] = {}
    latest, unsorted = np.empty(0), False
    for rows in table.batches(only=[columns.file, columns.size or "", columns.time or ""]):
        ids = _file_ids(rows.cells[columns.file])
        tally.update(ids.tolist())
        FILES.check(len(tally))
        if columns.size:
            sized = _sizes(table, rows.take(ids != ""), columns.size)
            for file, size in zip(ids[ids != ""].tolist(), sized.tolist(), strict=True):
                sizes[file] = max(size, sizes.get(file, 0))
        if columns.time and not unsorted:
            times = np.append(latest, _times(rows.cells[columns.time]))
            unsorted, latest = bool((np.diff(times) < 0).any()), times[-1:]
    notes = list(table.notes)
    if empty := tally.pop("", 0):
        notes.append(f"Skipped the rows of {table.name} without a file id: {empty:,}.")
    if unsorted:
        notes.append(
            f"{table.name} is not in order of time, and is replayed as it stands. Sort it."
        )
    if not tally:
        raise InputError(f"Column {columns.file} of {table.name} is empty. Use --file-column.")
    in_bytes = [int(sizes[file]) for file in tally] if sizes else None
    return Catalogue.from_counts(
        np.array(list(tally), TEXT), list(tally.values()), in_bytes, name
    ), notes


def _times(texts: Array) -> Array:
    """Numbers and ISO dates. Other spellings give NaN, so their order goes unchecked."""
    if not re.match(r"\d{4}-\d\d-\d\d", texts[0]):
        return numbers(texts) if np.isfinite(numbers(texts[:1]))[0] else np.full(1, np.nan)
    try:
        return np.array([text[:19] for text in texts.tolist()], "datetime64[s]").astype(float)
    except ValueError:
        return np.full(1, np.nan)
