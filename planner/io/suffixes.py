"""File names, and their ends, which choose what is written."""

import os
from pathlib import Path

FilePath = str | os.PathLike[str]

PROJECT = ".cellcache"
TABLES = (".csv", ".xlsx")
LAYERS = (".gpkg", ".geojson")
TABLES_OR_LAYERS = TABLES + LAYERS
PLANS = (*TABLES, ".gpkg")
IMAGES = (".png", ".svg", ".pdf")
CHARTS = (*IMAGES, ".csv")


def is_project(path: FilePath) -> bool:
    return Path(path).suffix.lower() == PROJECT
