"""The slow libraries, loaded after the window is up.

Python can hand a half-imported package to one of two threads that import it together, so tasks
load these under a lock before they do anything else.
"""

import threading
from importlib import import_module

COMPUTING = ("numba", "scipy.spatial", "scipy.special", "scipy.ndimage")
COLOURS = ("matplotlib",)
DRAWING = ("planner.charts.report",)

_lock = threading.Lock()
_loaded: set[str] = set()


def load(names: tuple[str, ...]) -> None:
    if not _loaded.issuperset(names):
        with _lock:
            for name in names:
                import_module(name)
            _loaded.update(names)
