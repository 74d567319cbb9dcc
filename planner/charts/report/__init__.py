"""The PDF report."""

import textwrap
from collections.abc import Iterator, Sequence

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from planner.charts.chart import Chart
from planner.charts.chart_drawing import draw_chart
from planner.charts.map_figure import MapFigure
from planner.charts.result_charts import allocation_chart, sweep_chart
from planner.charts.style import drawing
from planner.charts.themes import LIGHT
from planner.io.suffixes import FilePath
from planner.io.writers.atomic import check_output, replacing
from planner.maps.layers import failure_layer, miss_layer, region_layer, storage_layer
from planner.model.methods import TITLES
from planner.model.units import percent, percent_down
from planner.placement.evaluation import with_regions
from planner.runtime.progress import report
from planner.studies import descriptions as words
from planner.studies.comparison import Comparison, layout_in_words, strategy_results
from planner.studies.curves import CURVES_UP_TO_SITES, curve_sweep
from planner.studies.references import Pinned
from planner.studies.sweep_runners import run_sweep
from planner.studies.tabulations import region_table, scenario_table

_A4 = (8.27, 11.69)
_LEFT, _WIDTH, _TOP, _BOTTOM = 0.08, 0.84, 0.94, 0.07


def write_report(
    comparison: Comparison,
    path: FilePath,
    pinned: Sequence[Pinned] = (),
    curves: bool | None = None,
) -> None:
    check_output(path, (".pdf",))
    result = comparison.result if comparison.result.regions else with_regions(comparison.result)
    scenario = result.scenario
    charts = [allocation_chart(strategy_results(result))]
    if len(scenario.sites) <= CURVES_UP_TO_SITES if curves is None else curves:
        sweeps = [curve_sweep(scenario, against) for against in ("radius", "capacity")]
        charts[:0] = [sweep_chart(sweep, run_sweep(sweep), True) for sweep in sweeps]
    maps = [
        MapFigure(scenario, miss_layer(result), "Where requests miss"),
        MapFigure(scenario, failure_layer(result), "Which sites matter most"),
    ]
    if scenario.budget is not None or scenario.equip is not None:
        maps[1] = MapFigure(scenario, storage_layer(result), "Where the storage goes")
    regional = MapFigure(scenario, region_layer(result), "Regions", all_regions=True)

    def pages() -> Iterator[Page]:
        yield _findings(comparison)
        page = Page("Maps")
        for figure in maps:
            page.map(figure)
        yield page
        yield _charts(charts)
        page = Page("Regions")
        if len(result.regions) > 1:
            page.map(regional)
        page.text(f"{layout_in_words(scenario)} {words.PREDICTED}")
        page.y -= 0.01
        *full, page = page.table(region_table(result))
        yield from full
        *full, page = page.table(
            scenario_table([Pinned("This plan", result), *pinned]), "Scenarios"
        )
        yield from [*full, page]

    about = {"Title": f"Cache plan for {scenario.sites.name}", "CreationDate": None}
    with drawing(LIGHT), replacing(path) as draft, PdfPages(draft, metadata=about) as pdf:
        for number, page in enumerate(pages(), 1):
            report(f"Drawing page {number} of the report")
            footer = f"Cellcache · {scenario.sites.name[:70]} · page {number}"
            page.figure.text(_LEFT, 0.035, footer, fontsize=7, color=LIGHT.faint)
            pdf.savefig(page.figure, dpi=200)


class Page:
    """An A4 page that fills from the top."""

    def __init__(self, title: str) -> None:
        self.figure, self.y, self._title = Figure(_A4), _TOP, title
        self.text(title, 16, bold=True)

    def text(self, text: str, size: float = 9.5, bold: bool = False, indent: float = 0) -> None:
        letters = (_WIDTH - indent) * _A4[0] * 72 / (size * (0.64 if bold else 0.54))
        lines = textwrap.wrap(text, int(letters), max_lines=8) or [""]
        self.figure.text(
            _LEFT + indent, self.y, "\n".join(lines), va="top", fontsize=size, linespacing=1.4,
            fontweight="bold" if bold else "normal",
        )  # fmt: skip
        self.y -= (len(lines) * 1.36 + 0.6) * size / 72 / _A4[1]

    def heading(self, text: str) -> None:
        self.y -= 0.012
        self.text(text, 11.5, bold=True)

    def map(self, figure: MapFigure) -> None:
        axes = self.figure.add_axes((_LEFT + 0.02, self.y - 0.345, _WIDTH - 0.02, 0.32))
        key = self.figure.add_axes((_LEFT, self.y - 0.415, _WIDTH, 0.04))
        figure.draw(axes, key, LIGHT, (1360, 750))
        self.y -= 0.435

    def table(self, rows: list[list[str]], heading: str = "") -> Iterator["Page"]:
        """The pages that the table takes, this one first. Its first row is the header."""
        widths = [min(max(len(row[k]) for row in rows), 30) + 2 for k in range(len(rows[0]))]
        size = min(8.5, _WIDTH * _A4[0] * 72 / (0.6 * sum(widths)))
        page, body = self, rows[1:]
        while body:
            if page.y < _BOTTOM + 0.1:
                yield page
                page = Page(heading or f"{self._title}, continued")
            elif heading:
                page.heading(heading)
            count = int((page.y - _BOTTOM) / 0.017) - 1
            for number, row in enumerate([rows[0], *body[:count]]):
                page._row(row, widths, size, number == 0)
            body = body[count:]
        yield page

    def _row(self, row: list[str], widths: list[int], size: float, bold: bool) -> None:
        for k, cell in enumerate(row):
            x = _LEFT + _WIDTH * (sum(widths[: k + 1]) / sum(widths) if k else 0)
            self.figure.text(
                x, self.y, cell if len(cell) <= 30 else cell[:29] + "…", va="top", fontsize=size,
                ha="right" if k else "left", color=LIGHT.faint if bold else LIGHT.ink,
            )  # fmt: skip
        self.y -= 0.017


def _findings(comparison: Comparison) -> Page:
    result = comparison.result
    page = Page(f"Cache plan for {result.scenario.sites.name}")
    page.text(words.headline(result), 13, bold=True)
    page.text(
        f"With this plan, {percent(1 - result.miss)} of requests are served from a cache at a "
        "base station, and the rest travel over the backhaul. "
        f"{'; '.join(words.other_figures(result))}. "
        f"{words.against_lru(comparison)}"
    )
    page.heading("Requests that miss")
    entries = [entry for entry in comparison.entries if entry.miss is not None]
    height = 0.028 * len(entries) + 0.01
    axes = page.figure.add_axes((_LEFT + 0.26, page.y - height - 0.012, _WIDTH - 0.3, height))
    bars = axes.barh(
        [f"{TITLES[entry.name]} ({entry.kind})" for entry in entries],
        [entry.miss or 0 for entry in entries],
        color=[LIGHT.colour_of(entry.name) for entry in entries],
        height=0.62,
    )
    axes.bar_label(bars, [percent(entry.miss) for entry in entries], padding=4)
    axes.set(xlim=(0, 1), xticks=[])
    axes.invert_yaxis()
    axes.spines["bottom"].set_visible(False)
    if result.floor is not None:
        axes.axvline(result.floor, color=LIGHT.ink, linestyle=":", linewidth=1)
        axes.set_xticks(
            [result.floor], [f"no plan can beat {percent_down(result.floor)}"], fontsize=8
        )
    page.y -= height + 0.045
    for entry in comparison.entries:
        if entry.note:
            page.text(entry.note, 8)
    page.heading("Inputs")
    for name, value in words.inputs_in_words(result.scenario).items():
        page.figure.text(_LEFT, page.y, name, va="top", fontsize=9.5, color=LIGHT.faint)
        page.text(value, indent=0.13)
    if credit := result.scenario.sites.credit:
        page.text(credit, 8)
    page.heading("Assumptions")
    page.text(words.ASSUMPTIONS)
    page.text(
        "Evaluated figures come from a sample of clients that the plan was not fitted to, and are "
        "good to about 0.1 points. The floor is a proven bound for plans that do not change while "
        "they serve, less a margin for sampling."
    )
    return page


def _charts(charts: Sequence[Chart]) -> Page:
    page = Page("Charts")
    for chart in charts:
        draw_chart(chart, page.figure.add_axes((_LEFT + 0.05, page.y - 0.21, 0.47, 0.19)), LIGHT)
        page.y -= 0.265
    if len(charts) > 1:
        page.text(words.QUICK_SEARCH, 8)
    return page
