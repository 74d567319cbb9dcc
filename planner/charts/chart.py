"""A line chart as plain numbers, which can be drawn or exported."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, NullFormatter

from planner.arrays import Array
from planner.charts.style import save_figure
from planner.charts.themes import Theme
from planner.io import suffixes
from planner.io.atomic import FilePath, check_output
from planner.io.sheets import Sheet, write_sheets
from planner.model.units import Bytes

_STYLES = {"solid": "-", "dashed": (0, (4, 2)), "dotted": (0, (1, 1.6))}


@dataclass(frozen=True, eq=False)
class Series:
    """`colour` names the method whose colour the line takes. `band` is its low and high edge."""

    label: str
    x: Sequence[float] | Array
    y: Sequence[float] | Array
    colour: str
    style: str = "solid"
    marker: str = ""
    band: tuple[Sequence[float], Sequence[float]] | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """`mark` is an x to point out, with its label."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    percent: bool = True
    mark: tuple[float, str] | None = None

    def paint(self, figure: Figure, theme: Theme) -> None:
        self.draw(figure.add_subplot(), theme)

    def draw(self, axes: Axes, theme: Theme) -> None:
        handles = []
        for line in self.series:
            colour = theme.colour_of(line.colour)
            width = 1.8 if line.style == "solid" else 1.2
            look = {"color": colour, "linestyle": _STYLES[line.style], "linewidth": width}
            handles += axes.plot(line.x, line.y, marker=line.marker, markersize=4, **look)  # type: ignore[arg-type]
            if line.band:
                axes.fill_between(line.x, *line.band, color=colour, alpha=0.2, linewidth=0)
        axes.set(title=self.title, xlabel=self.x_label, ylabel=self.y_label)
        axes.grid(linewidth=0.6)
        self._format(axes)
        if self.mark:
            axes.axvline(self.mark[0], color=theme.faint, linewidth=0.8, zorder=1)
            axes.annotate(
                f" {self.mark[1]}", (self.mark[0], 1), xycoords=("data", "axes fraction"),
                va="top", color=theme.faint, fontsize=8,
            )  # fmt: skip
        if handles:
            labels = [line.label for line in self.series]
            axes.legend(
                handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1.04), fontsize=8,
                labelspacing=0.3, ncols=1 + len(labels) // 13,
            )  # fmt: skip

    def _format(self, axes: Axes) -> None:
        xs = sorted({x for line in self.series for x in line.x})
        if self.log_x:
            axes.set_xscale("log")
            axes.xaxis.set_minor_formatter(NullFormatter())
            if 0 < len(xs) <= 8:
                axes.set_xticks(xs)
                axes.xaxis.minorticks_off()
        elif all(x == int(x) for x in xs):
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        if xs and isinstance(xs[0], Bytes):
            axes.xaxis.set_major_formatter(EngFormatter("B"))
        elif xs and xs[-1] >= 1e6:
            axes.xaxis.set_major_formatter(EngFormatter())
        else:
            axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.6g}"))
        scale, unit = (100, " %") if self.percent else (1, "")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{scale * y:,.5g}{unit}"))

    def sheet(self) -> Sheet:
        columns: dict[str, list[object]] = {"series": [], self.x_label: [], self.y_label: []}
        for line in self.series:
            columns["series"] += [line.label] * len(line.x)
            columns[self.x_label] += np.asarray(line.x).tolist()
            columns[self.y_label] += np.asarray(line.y, float).round(7).tolist()
        return Sheet.of("Chart", columns)

    def save(self, path: FilePath) -> None:
        """As an image or, to a CSV file, as its numbers."""
        check_output(path, suffixes.CHARTS)
        if Path(path).suffix.lower() == ".csv":
            write_sheets(path, [self.sheet()])
        else:
            save_figure(self.paint, path)
