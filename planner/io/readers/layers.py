"""Reading regions, study areas, demand and coverage polygons."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from planner.arrays import TEXT, Array
from planner.errors import InputError, counted, some_of
from planner.geometry.antimeridian import unwrapped
from planner.geometry.geodesy import Ground, centre_of
from planner.io.columns.position_columns import find_positions, guess_positions
from planner.io.columns.positions import crs_of, raw_points, settle_with_fallback
from planner.io.columns.quantities import counts, is_blank
from planner.io.columns.tables import Rows, Table, Tabular, name_of, open_table
from planner.io.columns.vocabulary import id_fit, named
from planner.model.ids import IdIndex, made_unique, plain_ids
from planner.model.layer import Layer
from planner.model.sites import Sites


@dataclass(frozen=True, eq=False)
class LayerFile:
    """`possible_weights` are columns of numbers, if none was taken for the weights."""

    layer: Layer
    warnings: tuple[str, ...]
    possible_weights: tuple[str, ...] = ()


def read_polygons(
    path: Tabular, *, name_column: str | None = None, crs: str | None = None
) -> LayerFile:
    """Regions or a study area. `crs` is used only if the file needs one and states none."""
    table, rows, shapes, notes = _shapes(path, crs, polygons_only=True)
    layer = Layer(shapes, _labels(table, rows, name_column), np.ones(len(rows)), name_of(path))
    return LayerFile(layer, tuple(notes))


def read_demand(
    path: Tabular, *, weight_column: str | None = None, crs: str | None = None
) -> LayerFile:
    """Weighted points or polygons. Without weights, points count alike and polygons by area."""
    table, rows, shapes, notes = _shapes(path, crs, polygons_only=False)
    numeric = [
        name
        for name, texts in rows.cells.items()
        if np.isfinite(counts(texts[:500], table.decimal_comma)).mean() > 0.5
    ]
    column = next(iter(named(numeric, "weight") + named(numeric, "count")), None)
    if weight_column:
        column = None if weight_column == "none" else table.column(weight_column, "--weight-column")
    polygonal = shapely.get_dimensions(shapes[0]) == 2
    if column:
        weights = _weights(table, rows, column, notes)
        notes += [f"Demand is weighted by column {column} of {table.name}."] * (not weight_column)
    else:
        ground = Ground(*centre_of(*shapely.get_coordinates(shapes).T))
        weights = shapely.area(ground.shapes_to_plane(shapes)) if polygonal else np.ones(len(rows))
        if (numeric or named(list(rows.cells), "weight")) and not weight_column:
            notes.append(
                f"Demand in {table.name} is not weighted. To weight it, name a column with "
                f"--weight-column: {some_of(list(rows.cells))}."
            )
    labels = _labels(table, rows, None) if polygonal else np.full(len(rows), "", TEXT)
    unused = () if column or weight_column else tuple(numeric)
    return LayerFile(Layer(shapes, labels, weights, name_of(path)), tuple(notes), unused)


def with_coverage(
    sites: Sites, path: Tabular, crs: str | None = None
) -> tuple[Sites, tuple[str, ...]]:
    """The sites with polygons in place of discs, joined on the column that matches most ids."""
    table, rows, shapes, notes = _shapes(path, crs, polygons_only=True)
    joins = {name: IdIndex(sites.ids).positions(texts) for name, texts in rows.cells.items()}
    matched = {name: len(set(site.tolist()) - {-1}) for name, site in joins.items()}
    if not any(matched.values()):
        raise InputError(
            f"No column of {table.name} holds the sites' ids ({some_of(sites.ids.tolist(), 3)}). "
            "Add one, or choose the sites' id column with --id-column."
        )
    column = max(
        joins,
        key=lambda name: (matched[name] > 0 and id_fit(name) > 7, matched[name], id_fit(name)),
    )
    site, footprints = joins[column], np.full(len(sites), None)
    for owner, shape in zip(site.tolist(), shapes, strict=True):
        if owner >= 0:
            before = footprints[owner]
            footprints[owner] = shape if before is None else before.union(shape)
    if strangers := rows.cells[column][site < 0].tolist():
        notes.append(f"{table.name} has polygons of unknown sites, left out: {some_of(strangers)}.")
    if bare := sites.ids[shapely.is_missing(footprints)].tolist():
        notes.append(f"These sites have no polygon and keep their disc: {some_of(bare)}.")
    return replace(sites, footprints=footprints), tuple(notes)


def _shapes(
    path: Tabular, fallback_crs: str | None, polygons_only: bool
) -> tuple[Table, Rows, Array, list[str]]:
    def has_polygons(table: Table) -> bool:
        found = guess_positions(table)
        shapes = found.shapes(table.sample) if found and found.has_shapes else np.empty(0)
        return bool(len(shapes) and (shapely.get_dimensions(shapes) == 2).any())

    table = open_table(path, has_polygons if polygons_only else guess_positions)
    polygonal = has_polygons(table)
    if polygons_only and not polygonal:
        raise InputError(
            f"{table.name} holds no polygons. Give a GeoPackage, GeoJSON, shapefile or KML of "
            "areas, or a table with a WKT column."
        )
    columns, rows = find_positions(table), table.read()
    crs = crs_of(table, columns, None)
    if polygonal:
        shapes = columns.shapes(rows)
        x, y = shapely.get_coordinates(shapes).T
    else:
        rows, x, y = raw_points(table, columns, rows, crs is not None and crs.is_projected)
    frame = settle_with_fallback(table, columns, x, y, fallback_crs)
    if polygonal:
        # A polygon on the 180° meridian may run past it, and one may have a corner at 0, 0.
        moved = shapely.transform(shapes, lambda xy: np.column_stack(frame.convert(*xy.T)))
        corners, row = shapely.get_coordinates(moved, return_index=True)
        moved[row[~(np.abs(corners) <= [360, 90]).all(axis=1)]] = None
        shapes = shapely.buffer(shapely.make_valid(unwrapped(moved), method="structure"), 0)
        valid = shapely.area(shapes) > 0
    else:
        lon, lat = frame.degrees(x, y)
        valid = np.isfinite(lon) & ~rows.ragged
        shapes = shapely.points(np.nan_to_num(lon), np.nan_to_num(lat))
    kind = "polygon" if polygonal else "position"
    if not valid.any():
        raise InputError(f"No row of {table.name} has a valid {kind}. Check its coordinates.")
    notes = [*table.notes, *frame.notes]
    if not valid.all():
        notes.append(
            f"Skipped {table.places(rows.lines[~valid])} of {table.name}: no valid {kind}."
        )
    cells = {name: texts for name, texts in rows.cells.items() if name not in columns.names}
    return table, replace(rows, cells=cells).take(valid), shapes[valid], notes


def _labels(table: Table, rows: Rows, asked: str | None) -> Array:
    names = list(rows.cells)
    wordy = [n for n in names if any(text[:1].isalpha() for text in rows.cells[n][:20].tolist())]
    likely = named(names, "name") + wordy + [name for name in names if id_fit(name)]
    varied = [n for n in likely if len(set(rows.cells[n].tolist()) - {""}) >= len(rows) / 2]
    column = table.column(asked, "--name-column") if asked else next(iter(varied), None)
    numbered = np.strings.add("Region ", np.arange(1, len(rows) + 1).astype(TEXT))
    given = plain_ids(rows.cells[column]) if column in rows.cells else numbered
    return made_unique(np.where(given == "", numbered, given))


def _weights(table: Table, rows: Rows, column: str, notes: list[str]) -> Array:
    texts = rows.cells[column]
    weights, blank = counts(texts, table.decimal_comma), is_blank(texts)
    if len(bad := np.flatnonzero(~(weights >= 0) & ~blank)):
        raise InputError(
            f"{table.name}, {table.places(rows.lines[bad])}: '{texts[bad[0]]}' in column {column} "
            "is not a weight. Give a number, zero or more, or choose another --weight-column."
        )
    if blank.any():
        notes.append(f"{counted(int(blank.sum()), 'empty weight')} in {table.name} count as 0.")
    return np.nan_to_num(weights)
