"""The look that all figures share, and drawing them safely from any thread."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from planner.arrays import Array
from planner.charts.themes import LIGHT, Theme
from planner.io import suffixes
from planner.io.suffixes import FilePath
from planner.io.writers.atomic import check_output, replacing

Painter = Callable[[Figure, Theme], None]

# matplotlib's settings and font caches are global.
_lock = threading.RLock()
_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Microsoft YaHei", "Arial Unicode MS", "Noto Sans")


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)]


@contextmanager
def drawing(theme: Theme) -> Iterator[None]:
    """Inside, text is never taken for TeX, so that ids and names stay as they are."""
    inked = ("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor")
    settings: Any = dict.fromkeys(inked, theme.ink) | {
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": _fonts(),
        "font.size": 9,
        "figure.facecolor": theme.paper,
        "axes.facecolor": theme.paper,
        "axes.edgecolor": theme.faint,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "axes.titleweight": "bold",
        "axes.titlelocation": "left",
        "xtick.color": theme.faint,
        "ytick.color": theme.faint,
        "grid.color": theme.grid,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "svg.hashsalt": "cellcache",
    }
    with _lock, matplotlib.rc_context(settings):
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout not applied")
        yield


def picture(paint: Painter, width: int, height: int, ratio: float, theme: Theme) -> Array:
    """RGBA rows for a widget of the given size and device pixel ratio."""
    with drawing(theme):
        figure = Figure((width / 96, height / 96), 96 * ratio, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        paint(figure, theme)
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.array(canvas.buffer_rgba())  # type: ignore[no-untyped-call]


def save_figure(paint: Painter, path: FilePath, inches: tuple[float, float] = (8, 4.5)) -> None:
    check_output(path, suffixes.IMAGES)
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
    with drawing(LIGHT), replacing(path) as draft:
        figure = Figure(inches, 150, layout="constrained")
        paint(figure, LIGHT)
        figure.savefig(draft, metadata=undated.get(Path(path).suffix.lower()))
