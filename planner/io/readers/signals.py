"""Reading the operator's prediction grid or measurements."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import TEXT, Array, offsets_of
from planner.errors import InputError, counted, some_of
from planner.io.columns.numbers import numbers
from planner.io.columns.position_columns import find_positions, guess_positions
from planner.io.columns.positions import crs_of, raw_points, settle_with_fallback
from planner.io.columns.quantities import amounts, counts, is_blank
from planner.io.columns.tables import Table, Tabular, name_of, open_table
from planner.io.columns.vocabulary import id_fit, named, words
from planner.io.formats.arrow import from_text, to_text
from planner.io.formats.logs.vectors import Column, as_arrow, distinct, filled_text
from planner.io.readers.layer_places import nearer_order
from planner.io.readers.logs.columns.places import Positions
from planner.io.readers.logs.values import numbers_in
from planner.io.readers.merging import groups_of
from planner.model.signals import Signals
from planner.model.sites import Sites
from planner.runtime.progress import report

_SIGNAL_WORDS = ("dbm", "rsrp", "rscp", "rxlev", "rssi", "signal", "level", "pegel", "strength")
# No phone decodes less, or receives more; a ratio such as RSRQ lies above the usual limit.
_WEAKEST_DBM, _STRONGEST_DBM, _USUALLY_BELOW_DBM = -170, 0, -25
# Beyond these, and at zero, a value is a program's code for no signal.
_NO_SIGNAL_BELOW, _NO_SIGNAL_ABOVE = -199, 999
_STRAY_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class SignalFile:
    signals: Signals
    warnings: tuple[str, ...]


class _Readings(NamedTuple):
    """A row each. `names` are numbers of the different ids."""

    lon: Array
    lat: Array
    names: Array
    dbm: Array
    weights: Array
    lines: Array


def read_signals(
    path: Tabular,
    sites: Sites,
    *,
    signal_column: str | None = None,
    weight_column: str | None = None,
    crs: str | None = None,
) -> SignalFile:
    """Read which sites are heard where, and how well, for `Scenario.signals`.

    Parameters
    ----------
    path
        A table or frame with a row for each place and site or cell: a position, the id, the
        signal in dBm, and optionally the place's weight. A site's best row at a place counts.
    sites
        The network. Its cell ids lead to their sites.
    signal_column, weight_column
        Where the names leave a doubt. With `weight_column="none"`, all places count alike.
    crs
        Counts only if the file needs one and states none.

    Examples
    --------
    >>> import pandas
    >>> sites = planner.Sites(["A", "B"], [12.0, 12.01], [51.0, 51.0])
    >>> rows = {"lon": 12.004, "lat": 51.0, "site_id": ["A", "B"], "signal_dbm": [-80, -83]}
    >>> signals = planner.read_signals(pandas.DataFrame(rows), sites).signals
    >>> scenario = planner.Scenario(sites, signals=signals, margin_db=6)
    >>> len(signals.weights)
    1
    """
    table = open_table(path, guess_positions)
    notes = list(table.notes)
    found, ids, signal = _readings(table, sites, (signal_column, weight_column), crs, notes)
    site = sites.find(ids)[found.names]
    placed, heard = np.isfinite(found.lon), _heard(table, signal, found, notes)
    if not placed.all():
        notes.append(f"Skipped {table.places(found.lines[~placed])} of {table.name}: no position.")
    if (strange := placed & heard & (site < 0)).any():
        strangers = ids[np.unique(found.names[strange])].tolist()
        notes.append(
            f"{counted(int(strange.sum()), 'row')} of {table.name} left out, for unknown sites or "
            f"cells: {some_of(strangers)}. Check the sites' id column (--id-column) and filter."
        )
    if not (usable := placed & heard & (site >= 0)).any():
        raise InputError(
            f"No row of {table.name} has a position, a known site and a signal. Check the export."
        )
    # A place where nothing is heard still has demand, and all of it misses.
    kept = usable | (placed & ~heard)
    signals = _by_place(_Readings(*(part[kept] for part in found)), site[kept], usable[kept], sites)
    if silent := np.setdiff1d(np.arange(len(sites)), signals["heard"]).tolist():
        notes.append(
            f"{table.name} has no signal of {counted(len(silent), 'site')}, which will serve "
            f"nobody: {some_of(sites.ids[silent].tolist())}."
        )
    return SignalFile(Signals(**signals, name=name_of(path)), tuple(notes))


def _readings(
    table: Table,
    sites: Sites,
    asked: tuple[str | None, str | None],
    crs: str | None,
    notes: list[str],
) -> tuple[_Readings, Array, str]:
    """Also the different ids, and the name of the signal's column."""
    positions, sample = find_positions(table), table.sample
    free = [name for name in table.names if name not in positions.names]
    signal = _signal_column(table, free, asked[0], notes)
    cell = _site_column(table, [name for name in free if name != signal], sites)
    weight = _weight_column(table, [n for n in free if n not in (signal, cell)], asked[1], notes)
    stated = crs_of(table, positions, None)
    _, x, y = raw_points(table, positions, sample, stated is not None and stated.is_projected)
    frame = nearer_order(table, settle_with_fallback(table, positions, x, y, crs), x, y, sites)
    notes += frame.notes

    def in_dbm(texts: Array) -> Array:
        return amounts("", texts, {"dbm": 1.0}, table.decimal_comma)[0]

    number: dict[str, int] = {}
    parts = []
    wanted = [signal, cell, *filter(None, [weight])]
    for lines, lon, lat, cells in _placed_batches(Positions(table, positions, frame), wanted):
        report("Reading the signals")
        texts, of_row = distinct(cells[cell])
        names = [number.setdefault(text, len(number)) for text in to_text(texts).tolist()]
        weights = _weights(table, weight, cells[weight], lines) if weight else np.ones(len(lines))
        dbm = numbers_in(cells[signal], in_dbm)
        named_as = np.array(names, np.int32)[of_row]
        parts.append((lon, lat, named_as, dbm.astype("f4"), weights.astype("f4"), lines))
    found = _Readings(*map(np.concatenate, zip(*parts, strict=True)))
    return found, np.array(list(number), TEXT), signal


def _placed_batches(
    positions: Positions, wanted: list[str]
) -> Iterator[tuple[Array, Array, Array, dict[str, Column]]]:
    """Line numbers, longitudes, latitudes, and the wanted columns."""
    table, only = positions.table, [*positions.names, *wanted]
    if not positions.columns.has_shapes:
        for lines, batch in table.arrow_batches(only):
            cells = {name: batch.column(name) for name in only}
            yield lines, *positions.degrees(cells), cells
        return
    for features in table.batches(only=only):
        rows, x, y = raw_points(table, positions.columns, features, positions.frame.projected)
        cells = {name: from_text(rows.cells[name]) for name in wanted}
        yield rows.lines, *positions.frame.degrees(x, y), cells


def _signal_column(table: Table, free: list[str], asked: str | None, notes: list[str]) -> str:
    if asked:
        return table.column(asked, "--signal-column")
    if not len(table.sample):
        raise InputError(f"{table.name} has no rows of data. Check that it was exported whole.")
    fitting = [name for word in _SIGNAL_WORDS for name in free if word in "".join(words(name))]
    if not table.has_header:
        fitting = [name for name in free if (numbers(table.sample.cells[name]) < 0).mean() > 0.5]
    if not (likely := list(dict.fromkeys(fitting))):
        raise InputError(
            f"{table.name} has no column of signals in dBm, such as signal_dbm or rsrp. Name one "
            f"with --signal-column: {some_of(free, 12)}."
        )
    if len(likely) > 1:
        notes.append(
            f"The signal is read from column {likely[0]} of {table.name}; --signal-column takes "
            f"{some_of(likely[1:])} instead."
        )
    return likely[0]


def _site_column(table: Table, free: list[str], sites: Sites) -> str:
    """The column that names most sites. A weight or a sector's number may match a few by chance."""
    known = {name: sites.find(table.sample.cells[name]) for name in free}
    matching = [name for name in free if (known[name] >= 0).any()]
    if not matching:
        likeliest = max(free, key=id_fit, default=None)
        texts = sorted(set(table.sample.cells[likeliest].tolist())) if likeliest else ["no ids"]
        raise InputError(
            f"{table.name} names unknown sites: it has {some_of(texts, 3)}, and the network has "
            f"{some_of(sites.ids.tolist(), 3)}. Give it a column of those ids, or choose the "
            "sites' id column with --id-column."
        )
    return max(matching, key=lambda name: (id_fit(name) > 0, (known[name] >= 0).sum()))


def _weight_column(
    table: Table, free: list[str], asked: str | None, notes: list[str]
) -> str | None:
    if asked:
        return None if asked == "none" else table.column(asked, "--weight-column")
    free = [name for name in free if not is_blank(table.sample.cells[name]).all()]
    if not (likely := named(free, "weight") + named(free, "traffic")):
        return None
    if words(likely[0]) != ("weight",):
        notes.append(
            f"Places are weighted by column {likely[0]} of {table.name}; --weight-column none "
            "counts them alike."
        )
    return likely[0]


def _weights(table: Table, column: str, cells: Column, lines: Array) -> Array:
    """An empty cell is 0, since a place's weight may stand on only one of its rows."""
    if table.decimal_comma:
        different, of_row = distinct(cells)
        weights = counts(to_text(different), decimal_comma=True)[of_row]
    else:
        weights = numbers_in(cells)
    odd = ~(weights >= 0)
    texts = to_text(filled_text(cells.filter(as_arrow(odd))))
    if len(bad := np.flatnonzero(~is_blank(texts))):
        raise InputError(
            f"{table.name}, {table.places(lines[odd][bad])}: '{texts[bad[0]]}' in column {column} "
            "is not a weight. Give a number, zero or more, or choose another --weight-column."
        )
    return np.nan_to_num(weights)


def _heard(table: Table, column: str, found: _Readings, notes: list[str]) -> Array:
    """Which rows have a signal. Refuses a column that holds something else."""
    dbm = found.dbm
    given = (dbm > _NO_SIGNAL_BELOW) & (dbm < _NO_SIGNAL_ABOVE) & (dbm != 0)
    heard: Array = (dbm >= _WEAKEST_DBM) & (dbm < _STRONGEST_DBM)
    stray = (given & ~heard).sum() > _STRAY_SHARE * given.sum()
    if stray or not heard.any() or np.median(dbm[heard]) > _USUALLY_BELOW_DBM:
        seen = f"runs from {dbm[given].min():g} to {dbm[given].max():g}" if given.any() else ""
        raise InputError(
            f"Column {column} of {table.name} {seen or 'holds no signals'}, which is not dBm: a "
            "received signal lies between about -140 and -40. Convert path loss, field strength or "
            "a phone's level to dBm, or name another column with --signal-column."
        )
    if not heard.all():
        notes.append(
            f"Column {column} of {table.name} has no signal in dBm on "
            f"{table.places(found.lines[~heard])}, so the site is not heard there."
        )
    return heard


def _by_place(found: _Readings, site: Array, usable: Array, sites: Sites) -> dict[str, Array]:
    """The fields of `Signals`. A place weighs as much as its heaviest row."""
    place, firsts = groups_of(found.lon + 0.0, found.lat + 0.0)
    weights = np.zeros(len(firsts), np.float32)
    np.maximum.at(weights, place, found.weights)
    pairs = (place * len(sites) + site)[usable]
    order = np.argsort(pairs, kind="stable")
    pairs = pairs[order]
    starts = np.flatnonzero(np.diff(pairs, prepend=-1))
    return {
        "lon": found.lon[firsts],
        "lat": found.lat[firsts],
        "weights": weights.astype(float),
        "offsets": offsets_of(np.bincount(pairs[starts] // len(sites), minlength=len(firsts))),
        "heard": (pairs[starts] % len(sites)).astype(np.int32),
        "dbm": np.maximum.reduceat(found.dbm[usable][order], starts),
        "site_ids": sites.ids,
    }
