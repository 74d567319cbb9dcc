"""The flags that commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from planner.model import parameters as p
from ui.cli.groups import flag

_SITES, _MODEL, _FILES, _STORAGE = "Sites", "Model", "Reading other files", "Storage"
_RUN, _EXPORT = "Simulation", "Exports"


def option(name: str, text: str, panel: str | None = None, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


def _column(name: str, text: str, panel: str = _SITES) -> Any:
    return option(f"--{name}-column", text, panel, "COLUMN")


Text = str | None
Centre = Annotated[Text, option("--centre", "Centre of a generated layout.", _SITES, "LON,LAT")]


@dataclass(frozen=True)
class Common:
    seed: Annotated[int | None, flag(p.SEED)] = None
    json: Annotated[bool, option("--json", "Print one JSON object and nothing else.")] = False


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


@dataclass(frozen=True)
class ContentFlags:
    radius: Annotated[float | None, flag(p.RADIUS, _MODEL)] = None
    files: Annotated[int | None, flag(p.FILES, _MODEL)] = None
    zipf: Annotated[float | None, flag(p.ZIPF, _MODEL)] = None
    popularity: Annotated[
        Path | None, option("--popularity", "A table of ids and counts, or a log.", _MODEL)
    ] = None
    capacity: Annotated[Text, flag(p.CAPACITY, _MODEL)] = None
    chunks: Annotated[int | None, flag(p.CHUNKS, _MODEL)] = None
    file_size: Annotated[Text, option("--file-size", "Mean file size, such as 200MB.", _MODEL)] = (
        None
    )
    file_column: Annotated[Text, _column("file", "File ids in a table or log.", _FILES)] = None
    count_column: Annotated[Text, _column("count", "Request counts in a table.", _FILES)] = None
    size_column: Annotated[Text, _column("size", "File sizes in a table or log.", _FILES)] = None


@dataclass(frozen=True)
class PlanFlags:
    demand: Annotated[
        Text,
        option(
            "--demand",
            "Where clients are: even over the study area, round each site, or as in a file of "
            "points or polygons. By default sites, and area for --poisson.",
            _MODEL,
            "area|sites|FILE",
        ),
    ] = None
    area: Annotated[Path | None, option("--area", "The study area, as polygons.", _MODEL)] = None
    strategy: Annotated[
        Text, option("--strategy", f"{', '.join(p.STRATEGIES)}; the first by default.", _MODEL)
    ] = None
    regions: Annotated[
        Text,
        option(
            "--regions", "By density (the default), none, or polygons.", _MODEL, "auto|none|FILE"
        ),
    ] = None
    effort: Annotated[float | None, flag(p.EFFORT, _MODEL)] = None
    traffic: Annotated[float | None, flag(p.TRAFFIC, _MODEL, False)] = None
    budget: Annotated[Text, flag(p.BUDGET, _STORAGE, False)] = None
    cap: Annotated[Text, option("--cap", "With --budget, the most for one site.", _STORAGE)] = None
    equip: Annotated[int | None, flag(p.EQUIP, _STORAGE, False)] = None
    weight_column: Annotated[Text, _column("weight", "Weights in a demand file.", _FILES)] = None
    name_column: Annotated[Text, _column("name", "Names in a file of regions.", _FILES)] = None


@dataclass(frozen=True)
class RunFlags:
    requests: Annotated[int | None, flag(p.REQUESTS, _RUN, False)] = None
    warmup: Annotated[int | None, flag(p.WARMUP, _RUN, False)] = None
    q: Annotated[float | None, flag(p.ADMISSION, _RUN)] = None
    half_life: Annotated[float | None, flag(p.HALF_LIFE, _RUN, False)] = None

    def given(self) -> dict[str, Any]:
        declared = (p.REQUESTS, p.WARMUP, p.ADMISSION, p.HALF_LIFE)
        for parameter, value in zip(declared, vars(self).values(), strict=True):
            if value is not None:
                parameter.check(value)
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class ExportFlags:
    out: Annotated[
        Path | None,
        option(
            "--out",
            "The plan (.csv, .xlsx), its map layers (.gpkg) or a project (.cellcache).",
            _EXPORT,
        ),
    ] = None
    ranges: Annotated[bool, option("--ranges", "Write the plan by rank ranges.", _EXPORT)] = False
    out_sites: Annotated[
        Path | None,
        option("--out-sites", "A row per site (.csv, .xlsx, .gpkg, .geojson).", _EXPORT),
    ] = None
    out_regions: Annotated[
        Path | None, option("--out-regions", "The regions (.csv, .xlsx, .gpkg, .geojson).", _EXPORT)
    ] = None
    out_surface: Annotated[
        Path | None, option("--out-surface", "The miss surface (.gpkg, .geojson).", _EXPORT)
    ] = None
    out_map: Annotated[
        Path | None, option("--out-map", "A map of the local miss (.png, .svg, .pdf).", _EXPORT)
    ] = None
