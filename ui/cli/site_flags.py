"""The flags that say where the sites come from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from planner.model import parameters as p
from planner.model.site_columns import SITE_COLUMNS
from ui.cli.flags import Text, option
from ui.cli.groups import flag

Group = TypeVar("Group")
_SITES = "Sites"
Centre = Annotated[Text, option("--centre", "Centre of a generated layout.", _SITES, "LON,LAT")]


def _with_column_flags(group: type[Group]) -> type[Group]:
    """Gives the class a field for each site column, after `merge`."""
    columns = {c.option: option(c.flag, c.help, _SITES, "COLUMN") for c in SITE_COLUMNS}
    fields = list(group.__annotations__.items())
    after = [name for name, _ in fields].index("merge") + 1
    fields[after:after] = [(name, Annotated[Text, given]) for name, given in columns.items()]
    group.__annotations__ = dict(fields)
    for name in columns:
        setattr(group, name, None)
    return group


@dataclass(frozen=True)
@_with_column_flags
class SiteFlags:
    sites: Annotated[
        Text,
        typer.Argument(help="A site file, a project file or example:NAME.", show_default=False),
    ] = None
    crs: Annotated[Text, option("--crs", "Coordinate system, such as EPSG:2154.", _SITES)] = None
    where: Annotated[
        list[str] | None,
        option(
            "--where",
            "Keep only matching rows; COLUMN~TEXT means contains. Repeatable.",
            _SITES,
            "COLUMN=VALUE",
        ),
    ] = None
    merge: Annotated[float | None, flag(p.MERGE, _SITES)] = None
    swap_axes: Annotated[bool, option("--swap-axes", "Swap longitude and latitude.", _SITES)] = (
        False
    )
    layer: Annotated[Text, option("--layer", "Sheet, layer or archive member.", _SITES)] = None
    encoding: Annotated[Text, option("--encoding", "Text encoding, such as gbk.", _SITES)] = None
    coverage: Annotated[
        Path | None, option("--coverage", "One polygon per site, in place of discs.", _SITES)
    ] = None
    poisson: Annotated[
        float | None, option("--poisson", "In place of SITES: Poisson sites per km².", _SITES, "D")
    ] = None
    size: Annotated[Text, option("--size", p.SIDE.help, _SITES, "WxH")] = None
    centre: Centre = None
