"""Colours for light and dark backgrounds. Those of the lines follow Okabe and Ito's safe set."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Theme:
    dark: bool
    paper: str
    land: str
    ink: str
    faint: str
    grid: str
    accent: str
    warning: str

    def colour_of(self, method: str) -> str:
        return {"site-specific": self.accent, "floor": self.ink}.get(method) or _METHODS[method]


LIGHT = Theme(False, "#ffffff", "#f2f4f6", "#1d232b", "#66707c", "#dde2e8", "#0072b2", "#a83c00")
DARK = Theme(True, "#20252c", "#161a1f", "#e6e9ed", "#9aa4b0", "#343c46", "#56b4e9", "#ffab70")
_METHODS = {
    "average": "#009e73",
    "per-cache": "#e69f00",
    "lru": "#d55e00",
    "lru-all": "#a6761d",
    "qlru-lazy": "#cc79a7",
    "fifo": "#8a8f98",
    "lfu": "#8172d8",
    "sieve": "#2aa1b3",
    "static": "#5b8fc7",
}
SERIES = ("site-specific", "lru", "average", "qlru-lazy", "per-cache", "lfu", "sieve", "fifo")
