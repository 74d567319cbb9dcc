"""The slow libraries, loaded once there is work for them.

Python can hand a half-imported package to one of two threads that import it together, so work
that runs beside other work first loads these under a lock.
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
