"""From flags to sites and layers, and making sure that no output destroys an input."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planner.errors import InputError
from planner.geometry.layouts import DEFAULT_CENTRE, generate_sites
from planner.io.columns.crs import AlreadyDegrees
from planner.io.columns.filters import condition
from planner.io.formats.logs.gathering import files_in
from planner.io.readers.examples import PREFIX, example_called, example_sites
from planner.io.readers.layers import read_demand, read_polygons, with_coverage
from planner.io.readers.sites import SiteFile, read_sites
from planner.io.suffixes import is_project
from planner.io.writers.atomic import check_output
from planner.model.parameters import RADIUS
from planner.model.scenario import Scenario
from planner.model.site_columns import SITE_COLUMNS
from planner.model.sites import Sites
from ui.cli.flags import PlanFlags
from ui.cli.site_flags import SiteFlags
from ui.cli.terminal import warn_of

if TYPE_CHECKING:
    from planner.project.file import Project


def check_outputs(outputs: Sequence[tuple[Path | None, Collection[str]]], *inputs: object) -> None:
    paths = input_paths(*inputs) if any(path for path, _ in outputs) else []
    named = [path.resolve() for path, _ in outputs if path]
    if len(set(named)) < len(named):
        raise InputError("Two outputs have the same name. Give each its own.")
    for path, suffixes in outputs:
        if path:
            check_output(path, suffixes, paths)


def input_paths(*inputs: object) -> list[Path]:
    """`inputs` are paths, or groups of flags whose values may be paths."""
    return list(_paths_in(vars(one) if is_dataclass(one) else one for one in inputs))


def _paths_in(values: Iterable[object]) -> Iterator[Path]:
    """With the files in each folder or pattern."""
    for value in values:
        if isinstance(value, dict | list | tuple):
            yield from _paths_in(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, str | Path) and str(value):
            yield (path := Path(value))
            with suppress(InputError, OSError, ValueError):
                if path.is_dir() or not path.exists():
                    yield from files_in(path)


def pair_in(text: str, separators: str, flag: str, example: str) -> tuple[float, float]:
    try:
        first, second = map(float, re.split(f"[{separators}]", text))
    except ValueError:
        raise InputError(f"Cannot read {flag} {text}. Write it like {flag} {example}.") from None
    return first, second


def layout_from(
    density: float, size: str | None, centre: str | None, layout: str, seed: int | None
) -> Sites:
    if size is None:
        raise InputError("A generated layout needs its size in metres, such as --size 3000x2000.")
    middle = pair_in(centre, ",", "--centre", "13.32,52.51") if centre else DEFAULT_CENTRE
    width, height = pair_in(size, "xX×", "--size", "3000x2000")
    return generate_sites(density, width, height, layout=layout, centre=middle, seed=seed or 0)


def reading_options(flags: SiteFlags) -> dict[str, Any]:
    given = {column.option: getattr(flags, column.option) for column in SITE_COLUMNS}
    given |= {k: getattr(flags, k) for k in ("crs", "swap_axes", "layer", "encoding")}
    given |= {"merge_m": flags.merge, "where": [condition(text) for text in flags.where or ()]}
    return {name: value for name, value in given.items() if value}


def load_sites(
    flags: SiteFlags, seed: int | None, with_layers: bool = False
) -> tuple[SiteFile, "Project | None"]:
    """`with_layers` says that --crs and --encoding may be meant for other files."""
    with_layers |= flags.coverage is not None
    options, project = reading_options(flags), None
    if (flags.sites is None) == (flags.poisson is None):
        raise InputError(
            "Give one network: a site file, a project file, example:city, or --poisson D with "
            "--size WxH."
        )
    if flags.poisson is None and (flags.size or flags.centre):
        raise InputError("--size and --centre go with --poisson. Leave them out for a file.")
    if flags.sites is None or is_project(flags.sites):
        if options.keys() - ({"crs", "encoding"} if with_layers else set()):
            raise InputError(
                "Flags such as --crs and --where apply only to a site file. Leave them out."
            )
        from planner.project.file import load_project

        project = load_project(flags.sites) if flags.sites else None
        sites = (
            project.scenario.sites
            if project
            else layout_from(flags.poisson or 0, flags.size, flags.centre, "poisson", seed)
        )
        found = SiteFile(sites, len(sites))
    else:
        try:
            found = _read(flags.sites, options)
        except AlreadyDegrees:
            if not with_layers:
                raise
            found = _read(flags.sites, options | {"crs": None})
            note = (
                f"The sites are in degrees, so --crs {flags.crs} counts only for the other files."
            )
            found = replace(found, warnings=(*found.warnings, note))
    if flags.coverage:
        sites, notes = with_coverage(found.sites, flags.coverage, flags.crs, flags.encoding)
        found = replace(found, sites=sites, warnings=found.warnings + notes)
    warn_of(found.warnings)
    return found, project


def _read(name: str, options: dict[str, Any]) -> SiteFile:
    if not name.startswith(PREFIX):
        return read_sites(name, **options)
    example = example_called(name)
    found = example_sites(example, **options)
    if example.url:
        warn_of([found.sites.credit], "Credit")
    return found


def load_layers(
    flags: PlanFlags, source: SiteFlags, sites: Sites, base: Scenario | None, radius_m: Any
) -> dict[str, Any]:
    """Demand, regions and study area, each read beside the network. `base` is a project's."""
    layers: dict[str, Any] = {"demand": flags.demand, "regions": flags.regions}
    if not (paths := layer_paths(flags)):
        return layers
    # Only the places and ranges, since the other values may need inputs that come later.
    places = replace(base.anchors if base else sites, capacity_bytes=None, traffic=None)
    around = Scenario(
        places,
        radius_m=radius_m or (base.radius_m if base else RADIUS.default),
        area=base.area if base else None,
    )
    shared: dict[str, Any] = {"crs": source.crs, "encoding": source.encoding}
    files = {}
    if path := paths.get("area"):
        files["area"] = read_polygons(path, around=around, **shared)
        around = replace(around, area=files["area"].layer)
    if path := paths.get("demand"):
        files["demand"] = read_demand(
            path, weight_column=flags.weight_column, around=around, **shared
        )
    if path := paths.get("regions"):
        files["regions"] = read_polygons(
            path, name_column=flags.name_column, around=around, **shared
        )
    warn_of(dict.fromkeys(note for file in files.values() for note in file.warnings))
    return layers | {name: file.layer for name, file in files.items()}


def layer_paths(flags: PlanFlags) -> dict[str, Path]:
    paths = {"area": Path(flags.area)} if flags.area else {}
    for name, words in (("demand", ("area", "sites")), ("regions", ("auto", "none"))):
        if (given := getattr(flags, name)) in (None, *words):
            continue
        if not Path(given).exists():
            raise InputError(
                f"--{name} {given} is neither {', '.join(words)} nor a file. Check the name."
            )
        paths[name] = Path(given)
    return paths
