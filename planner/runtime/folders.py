"""Where the product keeps files of its own."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Compiled kernels, downloaded examples and map tiles: all safe to delete."""
    chosen = os.environ.get("CELLCACHE_CACHE")
    return Path(chosen) if chosen else platformdirs.user_cache_path("cellcache", appauthor=False)


def state_folder() -> Path:
    """The window's settings and its autosaved work."""
    chosen = os.environ.get("CELLCACHE_STATE")
    return Path(chosen) if chosen else platformdirs.user_state_path("cellcache", appauthor=False)
