"""The project file: a zip of JSON and plain arrays. docs/formats.md describes it.

`_FIELDS` is the format. To change it, raise `VERSION` and add a step to `MIGRATIONS`.
"""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
import shapely

from planner.arrays import TEXT, Array
from planner.errors import InputError
from planner.io.formats.limits import MAX_WHOLE_BYTES
from planner.io.formats.sources import reading
from planner.io.suffixes import FilePath
from planner.io.writers.atomic import replacing
from planner.model.catalogue import Catalogue
from planner.model.layer import Layer
from planner.model.links import Links
from planner.model.parameters import SETTINGS
from planner.model.plan import Leftovers, Plan
from planner.model.scenario import Scenario
from planner.model.sites import Sites, Window
from planner.model.units import Bytes
from planner.placement.evaluation import Result
from planner.project.migrations import MIGRATIONS
from planner.runtime.progress import report
from planner.studies.references import Pinned, Today

VERSION = 2
_INDEX = "project.json"
_DAMAGE = (
    zipfile.BadZipFile, ValueError, LookupError, TypeError, AttributeError, RuntimeError,
    MemoryError, shapely.errors.ShapelyError,
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Project:
    """`view` belongs to the window."""

    scenario: Scenario
    result: Result | None = None
    today: Today | None = None
    pinned: tuple[Pinned, ...] = ()
    view: Mapping[str, Any] = field(default_factory=dict)


_FIELDS: dict[str, tuple[type, str]] = {
    "project": (Project, "scenario result today pinned view"),
    "pinned": (Pinned, "name result"),
    "today": (Today, "result name held max_transfers leftovers"),
    "leftovers": (Leftovers, "site_ids file_ids chunks"),
    "result": (Result, "scenario plan miss byte_miss uncovered floor"),
    "plan": (Plan, "offsets starts stops chunks"),
    "scenario": (
        Scenario,
        "sites catalogue demand area regions strategy baseline " + " ".join(SETTINGS),
    ),
    "sites": (
        Sites,
        "ids lon lat columns radius_m capacity capacity_bytes traffic off locked footprints window "
        "name credit",
    ),
    "window": (Window, "lon lat width_m height_m wrapped"),
    "catalogue": (Catalogue, "files exponent counts ids sizes file_bytes name from_log"),
    "links": (Links, "first second name"),
    "layer": (Layer, "shapes labels weights name"),
}


def save_project(project: Project, path: FilePath) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        write_project(project, file)


def write_project(project: Project, file: IO[bytes]) -> None:
    """A value that several scenarios share is stored once, and is shared again when loaded."""
    values: list[dict[str, Any]] = []
    numbers: dict[int, int] = {}

    def store(name: str, data: bytes) -> None:
        report("Saving the project")
        # ZipInfo's fixed date keeps the bytes the same for the same project.
        archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)

    def encoded(value: Any) -> Any:
        if isinstance(value, Bytes):
            return {"bytes": int(value)}
        if value is None or isinstance(value, str | int | float | np.generic):
            return value.item() if isinstance(value, np.generic) else value
        if isinstance(value, tuple | list):
            return [encoded(item) for item in value]
        if isinstance(value, Mapping):
            return {"named": {name: encoded(item) for name, item in value.items()}}
        if id(value) not in numbers:
            if isinstance(value, np.ndarray):
                kind, suffix, data = _packed(value)
                entry = {"type": kind, "file": f"{len(values)}{suffix}"}
                store(entry["file"], data)
            else:
                kind = next(k for k, (cls, _) in _FIELDS.items() if isinstance(value, cls))
                entry = {name: encoded(getattr(value, name)) for name in _FIELDS[kind][1].split()}
                entry["type"] = kind
            numbers[id(value)] = len(values)
            values.append(entry)
        return {"value": numbers[id(value)]}

    with zipfile.ZipFile(file, "w") as archive:
        encoded(project)
        index = {"format": "cellcache", "version": VERSION, "values": values}
        store(_INDEX, json.dumps(index, indent=1).encode())


def _packed(array: Array) -> tuple[str, str, bytes]:
    if array.dtype.kind in "TU":
        return "texts", ".json", json.dumps(array.tolist()).encode()
    if array.dtype.kind == "O":
        return "shapes", ".json", json.dumps(shapely.to_wkb(array, hex=True).tolist()).encode()
    np.save(data := io.BytesIO(), array, allow_pickle=False)
    return "numbers", ".npy", data.getvalue()


def load_project(path: FilePath) -> Project:
    path = Path(path)
    with reading(path), path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > 4 * MAX_WHOLE_BYTES:
                    raise ValueError("it is too large")
                index = json.loads(archive.read(_INDEX))
                if (version := index["version"]) <= VERSION:
                    for step in range(version, VERSION):
                        index = MIGRATIONS[step](index)
                    return _project(archive, index["values"])
        except _DAMAGE as error:
            raise InputError(
                f"{path.name} is damaged, or is not a Cellcache project ({error}). Open an "
                "earlier copy, or start again from the site file."
            ) from None
    raise InputError(
        f"{path.name} was saved by a newer Cellcache (format {version}; this one reads up to "
        f"{VERSION}). Update Cellcache to open it."
    )


def _project(archive: zipfile.ZipFile, entries: list[dict[str, Any]]) -> Project:
    values: list[Any] = []

    def decoded(item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(decoded, item))
        if not isinstance(item, dict):
            return item
        if "named" in item:
            return {name: decoded(inner) for name, inner in item["named"].items()}
        return Bytes(item["bytes"]) if "bytes" in item else values[item["value"]]

    for entry in entries:
        report("Opening the project", len(values) / len(entries))
        if "file" in entry:
            values.append(_unpacked(entry["type"], archive.read(entry["file"])))
            continue
        cls, names = _FIELDS[entry["type"]]
        values.append(cls(**{name: decoded(entry[name]) for name in names.split()}))
        if cls is Result:
            values[-1].plan.check_shape(
                len(values[-1].scenario.sites), values[-1].scenario.catalogue.files
            )
    if not isinstance(project := values[-1], Project):
        raise ValueError("it holds no project")
    return project


def _unpacked(kind: str, data: bytes) -> Any:
    if kind == "numbers":
        return np.load(io.BytesIO(data), allow_pickle=False)
    listed = json.loads(data)
    return np.array(listed, TEXT) if kind == "texts" else shapely.from_wkb(np.array(listed, object))
