"""Reading an exported plan back, also after a spreadsheet has re-saved it."""

import re
from dataclasses import dataclass

import numpy as np
import scipy

from planner.arrays import Array, ranges
from planner.errors import InputError, some_of
from planner.geometry.geodesy import earth_centred
from planner.io.columns.numbers import angles
from planner.io.columns.quantities import counts
from planner.io.columns.tables import Rows, Table, open_table
from planner.io.columns.vocabulary import words
from planner.io.suffixes import FilePath
from planner.model.ids import IdIndex, loose
from planner.model.plan import Leftovers, Plan
from planner.model.scenario import Scenario

_COLUMNS = ("site_id", "lon", "lat", "file_id", "rank", "rank_from", "rank_to", "chunks")
# What Excel makes of ids: numbers, dates, truth values and errors.
_MANGLED = re.compile(
    r"(?i)[-+]?[\d\W]*(e[-+]?\d+)?|\d+\W+\w{3,4}(\W+\d+)?|\w{3,4}\W+\d+|true|false|#.*|err:\d+"
)


@dataclass(frozen=True, eq=False)
class PlanFile:
    plan: Plan
    leftovers: Leftovers
    warnings: tuple[str, ...]


def read_plan(path: FilePath, scenario: Scenario) -> Plan:
    """A plan whose sites and files must all be the scenario's."""
    return read_deployed(path, scenario, strict=True).plan


def read_deployed(path: FilePath, scenario: Scenario, strict: bool = False) -> PlanFile:
    """A plan that may have been made for other sites and another popularity."""
    table = open_table(path, lambda table: len(_named(table).keys() & {"rank", "rank_to"}))
    names = _named(table)
    by_range = "rank_from" in names and "rank_to" in names
    if "site_id" not in names or not (by_range or names.keys() & {"rank", "file_id"}):
        raise InputError(
            f"{table.name} is not a plan: it needs the columns site_id and rank or file_id, and "
            f"has {some_of(table.names, 12)}. Export one with `cellcache plan --out`."
        )
    if any(words(name) == ("action",) for name in table.names):
        raise InputError(f"{table.name} is a list of transfers. Give the plan itself.")
    read = table.read(only=list(names.values()))
    rows = Rows(read.lines, {role: read.cells[name] for role, name in names.items()}, read.ragged)
    site, ids = _sites(rows, scenario), rows.cells["site_id"]
    chunks = np.full(len(rows), scenario.chunks)
    if "chunks" in names:
        chunks = _whole(table, rows, "chunks", scenario.chunks, "--chunks")
    if by_range:
        files = scenario.catalogue.files
        starts = _whole(table, rows, "rank_from", files, "--files") - 1
        stops = _whole(table, rows, "rank_to", files, "--files")
        if len(backwards := rows.lines[stops <= starts]):
            raise InputError(
                f"{table.name}, {table.places(backwards)}: rank_to is below rank_from."
            )
    else:
        starts = _files(table, rows, scenario, strict)
        stops = starts + 1

    notes = list(table.notes)
    for lost, texts, kind, flags in (
        (site < 0, ids, "sites that are not in the network", "--id-column and --where"),
        (
            starts < 0,
            rows.cells.get("file_id", ids),
            "files that are not in the catalogue",
            "--files or --popularity",
        ),
    ):
        if strangers := list(dict.fromkeys(texts[lost].tolist())):
            fault = (
                f"{table.name} names {kind} ({table.places(rows.lines[lost])}): "
                f"{some_of(strangers)}."
            )
            if strict or lost.all():
                raise InputError(f"{fault} Give the inputs that it was made for; check {flags}.")
            notes.append(f"{fault} They count as dropped.")
    known = (site >= 0) & (starts >= 0)
    _check_repeats(table, rows.lines[known], site[known], starts[known], stops[known])
    plan = Plan.from_runs(len(scenario.sites), *(a[known] for a in (site, starts, stops, chunks)))
    lengths = (stops - starts)[~known]
    if "file_id" in names and not by_range:
        file_ids = rows.cells["file_id"][~known]
    else:
        file_ids = scenario.catalogue.names(ranges(starts[~known], lengths))
    leftovers = Leftovers(
        np.repeat(ids[~known], lengths), file_ids, np.repeat(chunks[~known], lengths)
    )
    return PlanFile(plan, leftovers, tuple(notes))


def _named(table: Table) -> dict[str, str]:
    plain = {"".join(words(name)): name for name in table.names}
    return {role: plain[key] for role in _COLUMNS if (key := role.replace("_", "")) in plain}


def _whole(table: Table, rows: Rows, column: str, most: int, flag: str) -> Array:
    values = counts(rows.cells[column], table.decimal_comma)
    if len(bad := np.flatnonzero(~((values >= 1) & (values <= most) & (values % 1 == 0)))):
        raise InputError(
            f"{table.name}, {table.places(rows.lines[bad])}: {column} is "
            f"'{rows.cells[column][bad[0]]}', not a whole number from 1 to {most:,}. Correct it, "
            f"or give the {flag} that the plan was made for."
        )
    return values.astype(np.int64)


def _sites(rows: Rows, scenario: Scenario) -> Array:
    """By id; and by position for an id that a spreadsheet may have rewritten."""

    sites, ids = scenario.sites, rows.cells["site_id"]
    site = IdIndex(sites.ids).positions(ids)
    if "lon" in rows.cells and "lat" in rows.cells:
        new = np.flatnonzero(
            np.append(
                True, (ids[1:] != ids[:-1]) | (rows.cells["lon"][1:] != rows.cells["lon"][:-1])
            )
        )
        xyz = earth_centred(
            *(np.nan_to_num(angles(rows.cells[axis][new])) for axis in ("lon", "lat"))
        )
        away, nearest = scipy.spatial.KDTree(earth_centred(sites.lon, sites.lat)).query(xyz)
        found = site[new]
        for k in np.flatnonzero((away < 2) & (nearest != found)):
            text, there = str(ids[new[k]]), str(sites.ids[nearest[k]])
            if loose(text) == loose(there) or (found[k] < 0 and _rewritten(there, text)):
                found[k] = nearest[k]
        site = np.repeat(found, np.diff(np.append(new, len(ids))))
    return site


def _rewritten(original: str, text: str) -> bool:
    """Whether a spreadsheet could have turned one into the other. It leaves short integers be."""
    intact = text.isdecimal() and original.isdecimal() and len(original) < 12
    return (
        bool(_MANGLED.fullmatch(text) and _MANGLED.fullmatch(original.lstrip("="))) and not intact
    )


def _files(table: Table, rows: Rows, scenario: Scenario, strict: bool) -> Array:
    catalogue = scenario.catalogue
    if "file_id" not in rows.cells:
        return _whole(table, rows, "rank", catalogue.files, "--files") - 1
    ids = rows.cells["file_id"]
    if catalogue.ids is None:
        ranks = counts(ids, table.decimal_comma)
        if "rank" in rows.cells and strict:
            return _whole(table, rows, "rank", catalogue.files, "--files") - 1
        known = (ranks >= 1) & (ranks <= catalogue.files) & (ranks % 1 == 0)
        return np.where(known, ranks - 1, -1).astype(np.int64)
    file = IdIndex(catalogue.ids).positions(ids)
    if "rank" in rows.cells:
        ranks = np.nan_to_num(counts(rows.cells["rank"], table.decimal_comma))
        ranked = np.clip(ranks, 1, catalogue.files).astype(np.int64) - 1
        for row in np.flatnonzero(file != ranked):
            text, there = str(ids[row]), str(catalogue.ids[ranked[row]])
            numeric_twin = text.isdecimal() and loose(text) == loose(there)
            if numeric_twin or (file[row] < 0 and _rewritten(there, text)):
                file[row] = ranked[row]
    return file


def _check_repeats(table: Table, lines: Array, site: Array, starts: Array, stops: Array) -> None:
    order = np.lexsort((starts, site))
    again = (np.diff(site[order]) == 0) & (starts[order][1:] < stops[order][:-1])
    if again.any():
        raise InputError(
            f"{table.name}, {table.places(np.sort(lines[order][1:][again]))}: a site lists the "
            "same file twice. Remove the repeats."
        )
