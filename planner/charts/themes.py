"""Colours for light and dark backgrounds."""

from dataclasses import dataclass

from planner.model.methods import METHODS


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
        return self.ink if method == "floor" else METHODS[method].colour or self.accent


LIGHT = Theme(False, "#ffffff", "#f2f4f6", "#1d232b", "#66707c", "#dde2e8", "#0072b2", "#a83c00")
DARK = Theme(True, "#20252c", "#161a1f", "#e6e9ed", "#9aa4b0", "#343c46", "#56b4e9", "#ffab70")
SERIES = ("site-specific", "lru", "average", "qlru-lazy", "per-cache", "lfu", "sieve", "fifo")
