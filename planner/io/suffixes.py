"""The ends of file names, which choose what is written."""

from pathlib import Path

from planner.io.writers.atomic import FilePath

PROJECT = ".cellcache"
TABLES = (".csv", ".xlsx")
LAYERS = (".gpkg", ".geojson")
TABLES_OR_LAYERS = TABLES + LAYERS
PLANS = (*TABLES, ".gpkg")
IMAGES = (".png", ".svg", ".pdf")
CHARTS = (*IMAGES, ".csv")


def is_project(path: FilePath) -> bool:
    return Path(path).suffix.lower() == PROJECT
