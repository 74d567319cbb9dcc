"""A4 pages that fill from the top. Lengths are in points."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from planner.charts.chart import Chart
from planner.charts.chart_drawing import draw_chart
from planner.charts.map_figure import MapFigure
from planner.charts.themes import LIGHT
from planner.maps.framing import shape_of
from planner.runtime.progress import stop_if_cancelled

_PAGE_WIDTH, _PAGE_HEIGHT = 595.3, 841.9
LEFT, WIDTH, _TOP, _BOTTOM = 50, 495, 48, 785
WASH = "#edf4f9"
_LEADING = 1.38
_CELL_SIZE, _CELL_GAP, _MOST_CELL_LINES = 8, 10, 4
_LEAST_MAP_HEIGHT, _MAP_PIXELS = 235, 1400
_LEAST_SHRUNK, _KEY_HEIGHT = 0.8, 66
_CHART_HEIGHT = 205
# A space before a unit is no place to end a line.
_WORDS = re.compile(r"\S+(?: (?:%|[kMGTP]?B|km|m|Gbit/s)(?!\w)\S*)?")


@lru_cache(4096)
def _width_at_ten(text: str, bold: bool) -> float:
    font = FontProperties(size=10, weight="bold" if bold else "normal")
    return float(text_to_path.get_text_width_height_descent(text, font, False)[0])


def width_of(text: str, size: float, bold: bool = False) -> float:
    # With the space round each word, which its ink does not show.
    return sum(_width_at_ten(word, bold) + 4 for word in text.split()) * size / 10


def wrapped(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """A word that is longer than a line, as a file's name can be, is cut."""
    lines = [""]
    for word in _WORDS.findall(text):
        if lines[-1] and width_of(f"{lines[-1]} {word}", size, bold) <= width:
            lines[-1] += f" {word}"
            continue
        lines += [""] if lines[-1] else []
        while len(word) > 1 and (wide := width_of(word, size, bold)) > width:
            cut = max(1, int(0.9 * len(word) * width / wide))
            lines[-1:], word = [word[:cut], ""], word[cut:]
        lines[-1] = word
    return lines


class Document:
    """`y` is how far down the last page is filled."""

    def __init__(self) -> None:
        self.pages: list[Figure] = []
        self.y: float = _TOP
        self._heading = ""
        self.new_page()

    def new_page(self) -> None:
        self.pages.append(Figure((_PAGE_WIDTH / 72, _PAGE_HEIGHT / 72)))
        self.y = _TOP

    def fits(self, height: float) -> bool:
        return self.y + height <= _BOTTOM

    def room_for(self, height: float) -> None:
        """Turns the page if need be. A heading goes with what follows it."""
        stop_if_cancelled()
        heading, self._heading = self._heading, ""
        if not self.fits(height + (34 if heading else 0)) and self.y > _TOP:
            self.new_page()
        if heading:
            self.y += 12 if self.y > _TOP else 0
            self.put(heading, LEFT, self.y, 12.5, fontweight="bold", color=LIGHT.accent)
            self.y += 22

    def heading(self, text: str) -> None:
        self._heading = text

    def put(self, text: str, x: float, top: float, size: float, **look: Any) -> None:
        baseline = 1 - (top + size) / _PAGE_HEIGHT
        self.pages[-1].text(x / _PAGE_WIDTH, baseline, text, fontsize=size, **look)

    def box(self, x: float, top: float, width: float, height: float, colour: str) -> None:
        left, bottom, across, down = _fractions(x, top, width, height)
        self.pages[-1].add_artist(
            Rectangle((left, bottom), across, down, color=colour, lw=0, zorder=0)
        )

    def axes(self, x: float, top: float, width: float, height: float) -> Axes:
        return self.pages[-1].add_axes(_fractions(x, top, width, height))

    def text(
        self,
        text: str,
        size: float = 9.5,
        *,
        bold: bool = False,
        colour: str = LIGHT.ink,
        indent: float = 0,
        beside: str = "",
        keep_with: float = 0,
    ) -> None:
        """`beside` stands in the indent. The text shares its page with `keep_with` of what
        follows."""
        if not text:
            return
        lines = wrapped(text, WIDTH - indent, size, bold)
        self.room_for(len(lines) * size * _LEADING + keep_with)
        if beside:
            self.put(beside, LEFT, self.y, size, color=LIGHT.faint)
        for line in lines:
            weight = "bold" if bold else "normal"
            self.put(line, LEFT + indent, self.y, size, fontweight=weight, color=colour)
            self.y += size * _LEADING
        self.y += 0.4 * size

    def note(self, text: str) -> None:
        self.text(text, 8, colour=LIGHT.faint)

    def bullets(self, texts: Sequence[str], size: float = 9, colour: str = LIGHT.ink) -> None:
        for text in texts:
            self.text(text, size, colour=colour, indent=10, beside="•")

    def map(
        self, figure: MapFigure, introduction: str, tallest: float, keep_with: float = 0
    ) -> None:
        """As tall as the network's shape asks, or somewhat less if that spares turning the page."""
        width, below = WIDTH - 14, _KEY_HEIGHT + keep_with
        height = float(np.clip(width / shape_of(figure.scenario), _LEAST_MAP_HEIGHT, tallest))
        self.text(introduction, keep_with=_LEAST_SHRUNK * height + below + 6)
        self.room_for(_LEAST_SHRUNK * height + below)
        height = min(height, _BOTTOM - self.y - below)
        main = self.axes(LEFT + 14, self.y + 2, width, height)
        key = self.axes(LEFT, self.y + height + 30, WIDTH, 34)
        figure.draw(main, key, LIGHT, (_MAP_PIXELS, round(_MAP_PIXELS * height / width)))
        self.y += height + _KEY_HEIGHT + 6

    def close_ups(self, figures: Sequence[MapFigure], introduction: str) -> None:
        """Side by side, in the colours of the map before them."""
        if not figures:
            return
        side = WIDTH / 2 - 20
        self.text(introduction, keep_with=side + 50)
        self.room_for(side + 44)
        for k, figure in enumerate(figures):
            figure.draw(
                self.axes(LEFT + 14 + k * (side + 26), self.y + 18, side, side), None, LIGHT
            )
        self.y += side + 50

    def chart(self, chart: Chart, introduction: str = "") -> None:
        if not chart.series:
            return
        height = _CHART_HEIGHT + 11 * len(wrapped(chart.note, WIDTH, 8))
        self.text(introduction, keep_with=height)
        self.room_for(height)
        legend = 40 + max(width_of(line.label, 8) for line in chart.series)
        left = 48 if chart.percent else 66
        axes = self.axes(LEFT + left, self.y + 22, WIDTH - left - legend, _CHART_HEIGHT - 70)
        draw_chart(chart, axes, LIGHT)
        self.y += _CHART_HEIGHT
        self.note(chart.note)

    def table(self, rows: Sequence[Sequence[str]], words: int = 1) -> None:
        """The first row is the header, and is repeated on each page. The first `words` columns
        are set to the left, and the figures to the right."""
        widths = _column_widths(rows)
        header, *body = (
            [_cell(text, width) for text, width in zip(row, widths, strict=True)] for row in rows
        )
        page = None
        for number, row in enumerate(body):
            # The header does not stay behind with one row.
            self.room_for(_height(row) + (0 if page else _height(header) + 2 * _height(row)))
            if page is not self.pages[-1]:
                page = self.pages[-1]
                self._row(header, widths, words, LIGHT.faint)
                self.box(LEFT, self.y - 0.3, WIDTH, 0.6, LIGHT.faint)
            if number % 2:
                self.box(LEFT, self.y, WIDTH, _height(row), WASH)
            self._row(row, widths, words, LIGHT.ink)
        self.y += 8

    def _row(self, row: list[list[str]], widths: list[float], words: int, colour: str) -> None:
        for k, lines in enumerate(row):
            x = LEFT + (sum(widths[:k]) + 3 if k < words else sum(widths[: k + 1]) - 3)
            for number, line in enumerate(lines):
                top = self.y + 1.5 + number * _CELL_SIZE * 1.25
                self.put(
                    line, x, top, _CELL_SIZE, ha="left" if k < words else "right", color=colour
                )
        self.y += _height(row)

    def number_pages(self, footer: str) -> None:
        for number, page in enumerate(self.pages, 1):
            look: dict[str, Any] = {"fontsize": 7, "color": LIGHT.faint}
            page.text(LEFT / _PAGE_WIDTH, 0.035, footer, **look)
            right = (LEFT + WIDTH) / _PAGE_WIDTH
            page.text(right, 0.035, f"page {number} of {len(self.pages)}", ha="right", **look)


def _fractions(
    x: float, top: float, width: float, height: float
) -> tuple[float, float, float, float]:
    bottom = 1 - (top + height) / _PAGE_HEIGHT
    return x / _PAGE_WIDTH, bottom, width / _PAGE_WIDTH, height / _PAGE_HEIGHT


def _height(row: list[list[str]]) -> float:
    return max(map(len, row)) * _CELL_SIZE * 1.25 + 3.5


def _cell(text: str, width: float) -> list[str]:
    lines = wrapped(text, width - _CELL_GAP + 0.01, _CELL_SIZE)
    if len(lines) > _MOST_CELL_LINES:
        lines[_MOST_CELL_LINES - 1 :] = [lines[_MOST_CELL_LINES - 1][:-1] + "…"]
    return lines


def _column_widths(rows: Sequence[Sequence[str]]) -> list[float]:
    """Headers wrap first, and then the widest columns."""
    header = rows[0]
    whole = np.array([[width_of(text, _CELL_SIZE) for text in row] for row in rows]) + _CELL_GAP
    widths = whole.max(axis=0)
    if widths.sum() > WIDTH:
        longest_word = [
            max((width_of(word, _CELL_SIZE) for word in _WORDS.findall(text)), default=0)
            for text in header
        ]
        least = np.maximum(whole[1:].max(axis=0, initial=0), np.add(longest_word, _CELL_GAP))
        if least.sum() < WIDTH:
            spare = (WIDTH - least.sum()) / (widths.sum() - least.sum())
            widths = least + spare * (widths - least)
        else:
            widths = least
    most = float(widths.max())
    while np.minimum(widths, most).sum() > WIDTH + 0.01:
        most *= 0.98
    widths = np.minimum(widths, most)
    return list((widths * WIDTH / widths.sum()).tolist())
