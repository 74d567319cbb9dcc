"""Reading sites."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import shapely

from planner.arrays import Array
from planner.errors import InputError, counted, some_of
from planner.geometry.geodesy import earth_centred
from planner.io.columns.crs import crs_from
from planner.io.columns.filters import Where
from planner.io.columns.position_columns import PositionColumns, find_positions, guess_positions
from planner.io.columns.positions import crs_of, raw_points, settle_frame, why_no_position
from planner.io.columns.tables import Rows, Table, Tabular, name_of, open_table
from planner.io.columns.vocabulary import id_fit, is_total, named
from planner.io.readers import merging
from planner.io.readers.site_values import site_values
from planner.model.ids import all_unique, made_unique, plain_ids
from planner.model.parameters import MERGE
from planner.model.site_columns import SITE_COLUMNS
from planner.model.sites import Sites
from planner.model.units import distance
from planner.runtime.progress import report

_MOST_LISTED = 100_000


@dataclass(frozen=True, kw_only=True)
class SiteOptions:
    """What the reader should not guess. `columns` are by role; "none" is not looked for."""

    crs: str | None = None
    where: Mapping[str, object] | Iterable[tuple[str, object]] = ()
    merge_m: float = 0
    columns: Mapping[str, str] = field(default_factory=dict)
    swap_axes: bool = False
    layer: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, **options: Any) -> Self:
        """From keywords among which the columns are `lon_column` and so on."""
        named = {column.role: options.pop(column.option, None) for column in SITE_COLUMNS}
        return cls(columns={role: name for role, name in named.items() if name}, **options)

    @property
    def filters(self) -> Where:
        pairs = self.where.items() if isinstance(self.where, Mapping) else self.where
        return [(name, str(value)) for name, value in pairs]


@dataclass(frozen=True, eq=False)
class SiteFile:
    """`rows` counts the data rows before any filter. `skipped_rows` has (line, reason) pairs."""

    sites: Sites
    rows: int
    skipped: int = 0
    skipped_rows: tuple[tuple[int, str], ...] = ()
    crs: str = "EPSG:4326"
    warnings: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)


def read_sites(path: Tabular, **options: Any) -> SiteFile:
    """Read a site file of any format, or a frame. The options are those of `SiteOptions.of`."""
    chosen = SiteOptions.of(**options)
    return sites_in(open_site_table(path, chosen), chosen, name_of(path))


def open_site_table(path: Tabular, options: SiteOptions) -> Table:
    def has_points(table: Table) -> bool:
        found = guess_positions(table)
        if found and found.has_shapes:
            return bool((shapely.get_dimensions(found.shapes(table.sample)) == 0).any())
        return found is not None or options.columns.get("lon") in table.names

    return open_table(path, has_points, options.layer, options.encoding)


def sites_in(table: Table, options: SiteOptions, name: str) -> SiteFile:
    MERGE.check(options.merge_m)
    projected = bool(options.crs and crs_from(options.crs).is_projected)
    columns = find_positions(
        table, options.columns.get("lon"), options.columns.get("lat"), projected
    )
    crs = crs_of(table, columns, options.crs)
    if not options.filters:
        # A missing CRS is refused before a large file is read.
        settle_frame(table, columns, *raw_points(table, columns, table.sample, projected)[1:], crs)
    rows = table.read(options.filters)
    total = table.seen
    report("Finding the sites")
    rows, x, y = raw_points(table, columns, rows, crs is not None and crs.is_projected)
    frame = settle_frame(table, columns, x, y, crs, options.swap_axes)
    lon, lat = frame.degrees(x, y)
    valid = _trusted(lon, lat, rows.ragged, x, y)
    valid[-1] &= not _is_sum(rows, x)
    bad = np.flatnonzero(~valid)
    listed = bad[:_MOST_LISTED]
    reasons = why_no_position(columns, rows.take(listed), x[listed], y[listed])
    skipped = tuple(zip(rows.lines[listed].tolist(), reasons, strict=True))
    if not valid.any():
        raise InputError(
            f"No row of {table.name} has a valid position. On {table.unit} {skipped[0][0]}: "
            f"{skipped[0][1]}. Correct the file, or name the right columns with --lon-column "
            "and --lat-column."
        )
    notes = [*table.notes, *frame.notes, *table.filter_notes(options.filters)]
    if skipped:
        shown = [f"{table.unit.title()} {line}: {reason}." for line, reason in skipped[:5]]
        shown += [f"And {len(bad) - 5:,} more."] * (len(bad) > 5)
        notes.append(" ".join([f"Skipped {counted(len(bad), 'row')}.", *shown]))
        rows, lon, lat = rows.take(valid), lon[valid], lat[valid]
    sites, used = _as_sites(table, options, columns, rows, lon, lat, notes, name)
    return SiteFile(sites, total, len(bad), skipped, frame.label, tuple(notes), used)


def _is_sum(rows: Rows, x: Array) -> bool:
    """Whether the last row adds up the others, which in metres can land on the globe."""
    labelled = any(is_total(texts[-1]) for texts in rows.cells.values())
    return labelled and len(x) > 2 and bool(np.isclose(x[-1], np.nansum(x[:-1]), rtol=0.001))


def _trusted(lon: Array, lat: Array, ragged: Array, x: Array, y: Array) -> Array:
    """In a row with surplus cells the columns may have shifted, so it must lie among the others."""
    valid: Array = np.isfinite(lon)
    if ragged.any():
        sound, likely = valid & ~ragged, (x % 1 != 0) | (y % 1 != 0)
        for axis in (lon, lat) if sound.any() else ():
            likely &= (axis > axis[sound].min() - 1) & (axis < axis[sound].max() + 1)
        valid &= ~ragged | likely
    return valid


def _as_sites(
    table: Table,
    options: SiteOptions,
    columns: PositionColumns,
    rows: Rows,
    lon: Array,
    lat: Array,
    notes: list[str],
    name: str,
) -> tuple[Sites, dict[str, str]]:
    cells, enodeb = merging.cell_columns(table.names), np.empty(0)
    if cells:
        lon, lat, enodeb = merging.by_enodeb(rows, cells, lon, lat)
        notes.append(
            "This is a cell export, whose positions are estimates from phones. LTE cells were "
            "joined by eNodeB; cells of other radios join only at equal positions, or by --merge."
        )
    # Rounding to a millimetre joins what differs only by conversion.
    lon, lat = np.where(lon == -180, 180, lon).round(8) + 0.0, lat.round(8) + 0.0
    site, firsts = merging.groups_of(lon, lat)
    if options.merge_m:
        leaders, joined = np.unique(
            merging.within(lon[firsts], lat[firsts], options.merge_m), return_inverse=True
        )
        site, firsts = joined[site], firsts[leaders]
    notes += _several_operators(table, rows, cells)
    values, used = site_values(table, rows, site, options.columns, notes)
    kept = rows if len(firsts) == len(rows) and not options.merge_m else rows.take(firsts)
    lon, lat = lon[firsts], lat[firsts]
    notes += _far_outliers(table, kept, lon, lat)

    asked = options.columns.get("id")
    taken = [*columns.names, *used.values()]
    id_column = _id_column(table, kept, asked, taken) if asked or not cells else None
    if id_column:
        ids = plain_ids(kept.cells[id_column]).copy()
        used["id"] = id_column
    elif cells and not asked:
        ids = merging.cell_ids(kept, cells, enodeb[firsts])
    else:
        ids = merging.position_ids(lon, lat)
    if (blank := ids == "").any():
        ids[blank] = merging.position_ids(lon[blank], lat[blank])
    unique = ids if all_unique(ids) else made_unique(ids, np.lexsort((lat, lon)))
    if unique is not ids and (id_column or cells):
        changed = unique[unique != ids].tolist()
        notes.append(f"Ids that repeat at different places were numbered: {some_of(changed, 3)}.")
    others = {
        column: texts
        for column, texts in kept.cells.items()
        if column not in (*columns.names, id_column)
        and (not re.fullmatch(r"column \d+", column) or (texts != "").any())
    }
    used |= {"lon": ", ".join(columns.east), "lat": ", ".join(columns.north or columns.east)}
    return Sites(unique, lon, lat, others, name=name, **values), used  # type: ignore[arg-type]


def _id_column(table: Table, rows: Rows, asked: str | None, taken: list[str]) -> str | None:
    if asked:
        return None if asked == "none" else table.column(asked, "--id-column")
    free = [name for name in table.names if name not in taken]
    likely = sorted((name for name in free if id_fit(name)), key=lambda name: -id_fit(name))
    for name in likely if table.has_header else free[:1]:
        some = rows.cells[name][:5000].tolist()
        distinct = len(set(some) - {""})
        if distinct > len(some) / 2 or (distinct and id_fit(name) > 6):
            return name
    return None


def _several_operators(table: Table, rows: Rows, cells: dict[str, str] | None) -> list[str]:
    names = [cells["mcc"], cells["net"]] if cells else named(table.names, "operator")[:1]
    step = 1 + len(rows) // 100_000
    found = Counter(zip(*(rows.cells[name][::step].tolist() for name in names), strict=True))
    found.pop(("",), None)
    if len(found) < 2:
        return []
    ranked = [values for values, _ in found.most_common()]
    pairs = [f"{name}={value}" for name, value in zip(names, ranked[0], strict=True)]
    example = " ".join(f'--where "{pair}"' if " " in pair else f"--where {pair}" for pair in pairs)
    return [
        f"The file has several operators ({some_of(['-'.join(key) for key in ranked], 4)}), and "
        f"a client can use only its own. To keep one, filter: {example}"
    ]


def _far_outliers(table: Table, rows: Rows, lon: Array, lat: Array) -> list[str]:
    xyz = earth_centred(lon, lat)
    away = np.linalg.norm(xyz - np.median(xyz, axis=0), axis=1)
    far = away > max(5 * np.quantile(away, 0.75, method="lower"), 50_000)
    if not far.any() or len(lon) < 3:
        return []
    return [
        f"Far outliers: {counted(int(far.sum()), 'site')} up to "
        f"{distance(round(away.max(), -3))} from the "
        f"rest ({table.places(rows.lines[far])}). They were kept; if they are errors, correct "
        "them or filter them out (--where)."
    ]
