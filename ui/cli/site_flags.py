"""The flags that say where the sites come from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from planner.model import parameters as p
from ui.cli.flags import Text, option
from ui.cli.groups import flag

_SITES = "Sites"
Centre = Annotated[Text, option("--centre", "Centre of a generated layout.", _SITES, "LON,LAT")]


def _column(name: str, text: str) -> Any:
    return option(f"--{name}-column", text, _SITES, "COLUMN")


@dataclass(frozen=True)
class SiteFlags:
    sites: Annotated[
        Text,
        typer.Argument(help="A site file, a project file or example:NAME.", show_default=False),
    ] = None
    crs: Annotated[Text, option("--crs", "Coordinate system, such as EPSG:2154.", _SITES)] = None
    where: Annotated[
        list[str] | None,
        option("--where", "Keep only matching rows. Repeatable.", _SITES, "COLUMN=VALUE"),
    ] = None
    merge: Annotated[float | None, flag(p.MERGE, _SITES)] = None
    lon_column: Annotated[Text, _column("lon", "Column of longitude, or of x.")] = None
    lat_column: Annotated[Text, _column("lat", "Column of latitude, or of y.")] = None
    id_column: Annotated[Text, _column("id", "Column of site ids.")] = None
    radius_column: Annotated[Text, _column("radius", "Column of each site's range.")] = None
    capacity_column: Annotated[Text, _column("capacity", "Column of each site's storage.")] = None
    traffic_column: Annotated[Text, _column("traffic", "Column of each site's traffic.")] = None
    locked_column: Annotated[Text, _column("locked", "Column of sites --equip must keep.")] = None
    swap_axes: Annotated[bool, option("--swap-axes", "Swap longitude and latitude.", _SITES)] = (
        False
    )
    layer: Annotated[Text, option("--layer", "Sheet, layer or archive member.", _SITES)] = None
    encoding: Annotated[Text, option("--encoding", "Text encoding, such as cp1250.", _SITES)] = None
    coverage: Annotated[
        Path | None, option("--coverage", "One polygon per site, in place of discs.", _SITES)
    ] = None
    poisson: Annotated[
        float | None, option("--poisson", "In place of SITES: Poisson sites per km².", _SITES, "D")
    ] = None
    size: Annotated[Text, option("--size", p.SIDE.help, _SITES, "WxH")] = None
    centre: Centre = None
