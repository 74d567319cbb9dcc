"""Where other packages keep the data that the maps read. None of their code is run."""

from importlib.metadata import distribution
from pathlib import Path


def data_file(package: str, path: str) -> Path:
    return Path(str(distribution(package).locate_file(path)))
