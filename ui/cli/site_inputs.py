"""From flags to sites, and making sure that no output destroys an input."""

import re
from collections.abc import Collection
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planner.errors import InputError
from planner.geometry.layouts import DEFAULT_CENTRE, generate_sites
from planner.io.columns.filters import condition
from planner.io.readers.examples import PREFIX, example_called, example_sites
from planner.io.readers.layers import with_coverage
from planner.io.readers.sites import SiteFile, read_sites
from planner.io.suffixes import is_project
from planner.io.writers.atomic import check_output
from planner.model.site_columns import SITE_COLUMNS
from planner.model.sites import Sites
from ui.cli.site_flags import SiteFlags
from ui.cli.terminal import warn_of

if TYPE_CHECKING:
    from planner.project.file import Project


def check_outputs(outputs: list[tuple[Path | None, Collection[str]]], *inputs: object) -> None:
    """`inputs` are paths, or groups of flags whose values may be paths."""
    values = [v for i in inputs for v in (vars(i).values() if is_dataclass(i) else [i])]
    paths = [value for value in values if isinstance(value, str | Path)]
    named = [path.resolve() for path, _ in outputs if path]
    if len(set(named)) < len(named):
        raise InputError("Two outputs have the same name. Give each its own.")
    for path, suffixes in outputs:
        if path:
            check_output(path, suffixes, paths)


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


def load_sites(flags: SiteFlags, seed: int | None) -> tuple[SiteFile, "Project | None"]:
    options, project = reading_options(flags), None
    if (flags.sites is None) == (flags.poisson is None):
        raise InputError(
            "Give one network: a site file, a project file, example:city, or --poisson D with "
            "--size WxH."
        )
    if flags.poisson is None and (flags.size or flags.centre):
        raise InputError("--size and --centre go with --poisson. Leave them out for a file.")
    if flags.sites is None or is_project(flags.sites):
        if options:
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
    elif flags.sites.startswith(PREFIX):
        found = example_sites(example_called(flags.sites), **options)
        warn_of([found.sites.credit] * bool(example_called(flags.sites).url), "Credit")
    else:
        found = read_sites(flags.sites, **options)
    if flags.coverage:
        sites, notes = with_coverage(found.sites, flags.coverage, flags.crs)
        found = replace(found, sites=sites, warnings=found.warnings + notes)
    warn_of(found.warnings)
    return found, project
