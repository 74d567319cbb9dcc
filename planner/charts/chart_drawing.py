"""Drawing and saving a chart."""

from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, NullFormatter

from planner.charts.chart import Chart
from planner.charts.style import save_figure
from planner.charts.themes import Theme
from planner.io import suffixes
from planner.io.suffixes import FilePath
from planner.io.writers.atomic import check_output
from planner.io.writers.sheets import write_sheets
from planner.model.units import Bytes

_STYLES = {"solid": "-", "dashed": (0, (4, 2)), "dotted": (0, (1, 1.6))}


def save_chart(chart: Chart, path: FilePath) -> None:
    """As an image or, to a CSV file, as its numbers."""
    check_output(path, suffixes.CHARTS)
    if Path(path).suffix.lower() == ".csv":
        write_sheets(path, [chart.sheet()])
    else:
        save_figure(partial(paint_chart, chart), path)


def paint_chart(chart: Chart, figure: Figure, theme: Theme) -> None:
    draw_chart(chart, figure.add_subplot(), theme)


def draw_chart(chart: Chart, axes: Axes, theme: Theme) -> None:
    handles = []
    for line in chart.series:
        colour = theme.colour_of(line.colour)
        width = 1.8 if line.style == "solid" else 1.2
        look = {"color": colour, "linestyle": _STYLES[line.style], "linewidth": width}
        handles += axes.plot(line.x, line.y, marker=line.marker, markersize=4, **look)  # type: ignore[arg-type]
        if line.band:
            axes.fill_between(line.x, *line.band, color=colour, alpha=0.2, linewidth=0)
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    axes.grid(linewidth=0.6)
    _format(chart, axes)
    if chart.mark:
        axes.axvline(chart.mark[0], color=theme.faint, linewidth=0.8, zorder=1)
        axes.annotate(
            f" {chart.mark[1]}", (chart.mark[0], 1), xycoords=("data", "axes fraction"),
            va="top", color=theme.faint, fontsize=8,
        )  # fmt: skip
    if handles:
        labels = [line.label for line in chart.series]
        axes.legend(
            handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1.04), fontsize=8,
            labelspacing=0.3, ncols=1 + len(labels) // 13,
        )  # fmt: skip


def _format(chart: Chart, axes: Axes) -> None:
    xs = sorted({x for line in chart.series for x in line.x})
    if chart.log_x:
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
    scale, unit = (100, " %") if chart.percent else (1, "")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{scale * y:,.5g}{unit}"))
