"""A layer's names and weights."""

import numpy as np

from planner.arrays import TEXT, Array
from planner.errors import InputError, counted, some_of
from planner.io.columns.quantities import counts, is_blank
from planner.io.columns.tables import Rows, Table
from planner.io.columns.vocabulary import fit, id_fit, named, words
from planner.model.ids import made_unique, plain_ids

# Beside a word for population, these say that the column is about it, and is no count of it.
_NO_COUNT = {
    *("year", "yr", "jahr", "annee", "ano", "anno", "rok", "год", "tahun", "date", "id", "code"),
    *("class", "category", "cat", "type", "flag", "order", "source", "src", "q", "quality"),
    *("density", "dens", "den", "dichte", "densite", "densidad", "km", "sqkm", "sqmi", "ha"),
    *("pct", "percent", "rate", "ratio", "growth", "change", "age"),
}
_NO_COUNT_SIGNS = ("%", "密度", "排名", "順位", "年份", "밀도", "순위")
_YEARS = range(1950, 2051)
# What statistical offices write where a value is secret or unknown.
_WITHHELD = {"–", "—", ".", "..", "...", ":", "x", "*", "/", "nodata", "no data"}
# The largest values of number types, and runs of nines, which programs write for no data.
_NO_DATA = (65_535, 99_999, 999_999, 9_999_999, 2**31 - 1, 2**32 - 1)
# A file has one or two codes such as -1 and -9999. More are real numbers, and so no weights.
_MOST_NEGATIVE_CODES = 2


def labels_of(table: Table, rows: Rows, asked: str | None) -> Array:
    column = table.column(asked, "--name-column") if asked else _telling_column(rows)
    numbered = np.strings.add("Region ", np.arange(1, len(rows) + 1).astype(TEXT))
    given = plain_ids(rows.cells[column]) if column in rows.cells else numbered
    return made_unique(np.where(given == "", numbered, given))


def _telling_column(rows: Rows) -> str | None:
    """A name, else other words, else an id: whichever first tells most of the rows apart."""
    names = list(rows.cells)
    wordy = [n for n in names if any(text[:1].isalpha() for text in rows.cells[n][:20].tolist())]
    for likely in (named(names, "name"), wordy, [name for name in names if id_fit(name)]):
        distinct = {name: len(set(rows.cells[name].tolist()) - {""}) for name in likely}
        if (most := max(distinct.values(), default=0)) > len(rows) / 2:
            # Names repeat now and then, and are still better than a code that never does.
            return next(name for name in likely if distinct[name] >= 0.9 * most)
    return None


def weights_of(
    table: Table, rows: Rows, asked: str | None, notes: list[str]
) -> tuple[Array | None, tuple[str, ...]]:
    """The weights; or else none, and the columns that the user might choose."""
    if asked:
        column = None if asked == "none" else table.column(asked, "--weight-column")
        return _weights(table, rows, column, notes) if column else None, ()
    values = {name: counts(texts[:500], table.decimal_comma) for name, texts in rows.cells.items()}
    numeric = [
        name
        for name, some in values.items()
        if 2 * np.isfinite(some).sum() > (~_is_missing(rows.cells[name][:500])).sum()
    ]
    likely = named(numeric, "weight") + named(numeric, "traffic") or named(numeric, "count")
    likely = [name for name in dict.fromkeys(likely) if _may_count(name, values[name])]
    if not likely:
        if numeric or named(list(rows.cells), "weight"):
            notes.append(
                f"Demand in {table.name} is not weighted. To weight it, name a column with "
                f"--weight-column: {some_of(numeric or list(rows.cells))}."
            )
        return None, tuple(numeric)
    # Of a total and its parts, such as men and women, the total is the largest.
    column = likely[0]
    if fit(column, "weight") < 2:
        column = max(likely, key=lambda name: np.nansum(np.maximum(values[name], 0)))
    note = f"Demand is weighted by column {column} of {table.name}."
    if others := [name for name in likely if name != column]:
        note += f" Several columns could be meant; --weight-column takes {some_of(others)} instead."
    notes.append(note)
    return _weights(table, rows, column, notes), ()


def _may_count(name: str, values: Array) -> bool:
    """Whether neither its name nor its values show a column to hold ranks, years or ratios."""
    if fit(name, "rank") or _NO_COUNT & {*words(name)} or any(s in name for s in _NO_COUNT_SIGNS):
        return False
    if max(fit(name, role) for role in ("weight", "traffic", "count")) > 2:
        return True
    known = np.sort(values[np.isfinite(values)])
    ranks = len(known) > 3 and np.array_equal(known, np.arange(1, len(known) + 1))
    return not (ranks or np.isin(known, _YEARS).all())


def _is_missing(texts: Array) -> Array:
    withheld = np.array([text.lower() in _WITHHELD for text in texts.tolist()], bool)
    missing: Array = withheld | is_blank(texts)
    return missing


def _weights(table: Table, rows: Rows, column: str, notes: list[str]) -> Array:
    texts = rows.cells[column]
    weights = counts(texts, table.decimal_comma)
    missing = np.isnan(weights)
    missing[missing] = _is_missing(texts[missing])
    coded = np.isin(weights, _NO_DATA) | (np.abs(weights) > 1e30)
    # A count may be 65,535 by chance, but not ten times as large as any other.
    coded &= np.abs(weights) > 10 * np.nanmax(weights[~coded], initial=0)
    negative = np.unique(weights[weights < 0])
    if len(negative) <= _MOST_NEGATIVE_CODES and (negative <= -1).all():
        coded |= weights < 0
    if len(bad := np.flatnonzero(~(weights >= 0) & ~missing & ~coded)):
        raise InputError(
            f"{table.name}, {table.places(rows.lines[bad])}: '{texts[bad[0]]}' in column {column} "
            "is not a weight. Give a number, zero or more, or choose another --weight-column."
        )
    if missing.any():
        notes.append(f"{counted(int(missing.sum()), 'empty weight')} in {table.name} count as 0.")
    if coded.any():
        notes.append(
            f"In column {column} of {table.name}, {some_of(sorted(set(texts[coded].tolist())))} "
            f"was taken to mean no data, and counts as 0 ({table.places(rows.lines[coded])})."
        )
    return np.where(missing | coded, 0, weights)
