"""Range, storage, traffic and locks per site, from the columns of a site file."""

from collections.abc import Mapping

import numpy as np

from planner.arrays import Array
from planner.errors import InputError
from planner.io.columns.quantities import BYTES, METRES, amounts, flags, is_blank
from planner.io.columns.tables import Rows, Table
from planner.io.columns.vocabulary import words
from planner.model.parameters import MAX_BYTES, RADIUS

# Taken without being asked for. OpenCelliD's `range` and `samples` are not, as they mislead.
_PLAIN_NAMES = {
    "radius": {"radius", "radiusm", "radiuskm"},
    "capacity": {"capacity", "capacitygb", "capacitytb", "storagegb", "storagetb"},
    "traffic": {"traffic"},
    "locked": {"locked"},
}
_EXPECTED = {
    "radius": f"a range of {RADIUS.limits}",
    "capacity": "a whole number of files, or a size such as 500GB",
    "traffic": "a number, zero or more",
    "locked": "yes or no",
}


def site_values(
    table: Table, rows: Rows, site_of_row: Array, asked: Mapping[str, str | None], notes: list[str]
) -> tuple[dict[str, Array], dict[str, str]]:
    """Arrays for `Sites`, and the column behind each role. A role asked as "none" is left out.

    The rows of one site add up their traffic, and give it their largest range and storage.
    """
    arrays, used, count = {}, {}, int(site_of_row.max()) + 1
    for role, plain in _PLAIN_NAMES.items():
        flag, wanted = f"--{role}-column", asked[role]
        found = wanted or next((n for n in table.names if "".join(words(n)) in plain), None)
        if not found or found == "none":
            continue
        name = table.column(found, flag)
        values, valid = _parsed(role, name, rows.cells[name], table.decimal_comma)
        blank = is_blank(rows.cells[name])
        if len(bad := np.flatnonzero(~valid & ~blank)):
            raise InputError(
                f"{table.name}, {table.places(rows.lines[bad])}: '{rows.cells[name][bad[0]]}' in "
                f"column {name} is not {_EXPECTED[role]}. Correct or empty it, or leave the "
                f"column out with {flag} none."
            )
        if blank.all():
            continue
        used[role] = name
        if not wanted:
            notes.append(f"Each site's {role} comes from column {name}; {flag} none ignores it.")
        if role == "traffic" and blank.any():
            notes.append(f"Traffic is empty on {table.places(rows.lines[blank])}, and counts as 0.")
        for field, per_row in values.items():
            if field in ("traffic", "locked"):
                arrays[field] = np.bincount(site_of_row, np.nan_to_num(per_row), count)
            elif not np.isnan(per_row).all():
                arrays[field] = np.full(count, np.nan)
                np.fmax.at(arrays[field], site_of_row, per_row)
    return arrays, used


def _parsed(role: str, name: str, texts: Array, comma: bool) -> tuple[dict[str, Array], Array]:
    if role == "locked":
        return {"locked": flags(texts)}, ~np.isnan(flags(texts))
    units = {"radius": METRES, "capacity": BYTES, "traffic": BYTES}[role]
    values, has_unit = amounts(name, texts, units, comma)
    if role == "radius":
        return {"radius_m": values}, (values >= RADIUS.minimum) & (values <= RADIUS.maximum)
    valid = (values >= 0) & (values <= MAX_BYTES)
    if role == "traffic":
        return {"traffic": values}, valid
    in_bytes, in_chunks = (np.where(which, values, np.nan) for which in (has_unit, ~has_unit))
    whole = has_unit | (values == np.round(values))
    return {"capacity": in_chunks, "capacity_bytes": np.round(in_bytes)}, valid & whole
