"""How much storage does a target need, and does it pay?"""

from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QWidget

from planner.charts.study_charts import saving_chart, storage_chart
from planner.errors import InputError
from planner.io import suffixes
from planner.io.writers.sheets import Sheet, write_sheets
from planner.model import parameters as p
from planner.model.methods import TITLES
from planner.model.units import describe_storage, percent
from planner.studies import sizing as storage
from planner.studies.sizing import Prices, Size, Sizing
from ui.desktop.state.studies import SIZING
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.chart_view import ChartView, fill_height
from ui.desktop.widgets.complaints import Complaint
from ui.desktop.widgets.controls import (
    Choice,
    Field,
    Text,
    button,
    column,
    icon_button,
    labelled_row,
    row,
    without_flags,
)
from ui.desktop.widgets.file_export import export_file
from ui.desktop.widgets.running import Running
from ui.desktop.widgets.text_tables import TextTable

_HINT = (
    "Work out the curve of miss against storage once, for the plan and for LRU. It then answers "
    "any target at once and, with your prices, says which storage pays most.\n\nTo see where "
    "storage pays, set Storage ▸ Where to one total."
)
_PRICES = {
    "storage_per_tb": p.PRICE_STORAGE,
    "per_site": p.PRICE_SITE,
    "backhaul_per_gbps": p.PRICE_BACKHAUL,
}
_VIEWS = {"miss": "Miss", "saving": "Saving", "table": "Table"}


class SizingTab(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench, self.target = bench, Field(p.TARGET_MISS, eager=False)
        self.target.setMaximumWidth(70)
        self.running = Running(bench.runner, SIZING, "Work out", self._start)
        self.search = self.running.button
        self.priced, self.shown = QCheckBox("Prices"), Choice("Show", _VIEWS)
        self.shown.setMinimumContentsLength(5)
        self.export = icon_button("tray-arrow-up", "Export the curve or the chart", self._export)
        self.prices = {name: Field(known, "a month") for name, known in _PRICES.items()}
        self._price_row = labelled_row(*self.prices.values())

        self.problem, self.basis = Complaint(), Text(look="note")
        self.sentence, self.payoff = Text(look="strong"), Text()
        self.use = button("Use it", lambda: self._use(self._for_target), "Plan with this storage")
        self.use_best = button("Use it", lambda: self._use(self._best), "Plan with this storage")
        self._for_target: int | None = None
        self._best: int | None = None
        self.view, self.table = ChartView(bench.runner, "Storage"), TextTable("Storage needed")
        caption = Text(self.target.caption, wrap=False)
        controls = row(
            caption, self.target, self.search, self.priced, None, self.shown, self.export
        )
        answers = [row(self.sentence, self.use), row(self.payoff, self.use_best)]
        for answer in answers:
            answer.setStretch(0, 1)
        above = column(controls, self._price_row, self.running, self.problem, *answers)
        self.setLayout(layout := column(above, self.view, self.table, self.basis, margin=6))
        fill_height(layout, self.view, self.table)

        self.target.entered.connect(self._aim)
        self.target.returnPressed.connect(lambda: None if self._study else self._start())
        for field in self.prices.values():
            field.entered.connect(self._price)
        self.priced.toggled.connect(self._price_row.setVisible)
        bench.opened.connect(self._show_settings)
        for signal in (bench.changed, bench.studied, self.shown.activated):
            signal.connect(self._show)
        self._show_settings()

    @property
    def _study(self) -> Sizing | None:
        return self.bench.work.studies.get(SIZING)

    @property
    def _now(self) -> int | None:
        """Today's storage per site, counted as the study counts it."""
        scenario = self.bench.scenario
        if scenario.budget is not None:
            return None
        catalogue, units = scenario.catalogue, scenario.in_units(scenario.capacity)
        return units if catalogue.sizes is None else max(units // (catalogue.file_bytes or 1), 1)

    def _show_settings(self) -> None:
        prices = self.bench.prices
        self.target.show_value(self.bench.target_miss)
        self.priced.setChecked(prices is not None)
        for name, field in self.prices.items():
            field.show_value(getattr(prices, name, None) or None)
        self._show()

    def _aim(self) -> None:
        if values := self.problem.values_of(self.target):
            self.bench.set_aims(values[0], self.bench.prices)
            self._show()

    def _price(self) -> None:
        if values := self.problem.values_of(*self.prices.values()):
            given = {name: value or 0 for name, value in zip(self.prices, values, strict=True)}
            self.bench.set_aims(self.bench.target_miss, Prices(**given) if any(values) else None)
            self._show()

    def _start(self) -> None:
        self.target.finish()
        if values := self.problem.values_of(self.target):
            scenario, known = self.bench.scenario, self._study
            self.bench.study(
                SIZING,
                lambda tell: storage.study_storage(scenario, values[0], known=known, tell=tell),
                self.problem.say,
            )

    def _show(self) -> None:
        study = self._study
        self.problem.say("")
        self._for_target = self._best = None
        for text in (self.sentence, self.payoff):
            text.say("")
        self.basis.say(without_flags(storage.basis_in_words(study)) if study else "")
        if study:
            self._show_target(study)
            self._show_payoff(study)
        self.use.setVisible(self._for_target is not None)
        self.use_best.setVisible(self._best is not None)
        views = {k: v for k, v in _VIEWS.items() if k != "saving" or self.payoff.text()}
        self.shown.offer(views, self.shown.key)
        drawn = bool(study and any(study.curves))
        self.shown.setVisible(drawn)
        self.export.setVisible(drawn)
        self.table.setVisible(drawn and self.shown.key == "table")
        self.view.setVisible(self.table.isHidden())
        if not (study and drawn):
            self.view.show_text("" if study else _HINT)
        elif self.shown.key == "saving" and self.bench.prices:
            traffic = self.bench.scenario.traffic_gbps
            self.view.show_chart(saving_chart(study, self.bench.prices, traffic, self._now))
        else:
            self.view.show_chart(storage_chart(study, self.bench.target_miss, self._now))

    def _show_target(self, study: Sizing) -> None:
        target = self.bench.target_miss
        try:
            found = {name: study.size_for(target, name) for name in (*p.STRATEGIES, "lru")}
        except InputError as refusal:
            self.problem.say(str(refusal))
            self.table.show_rows(_rows([], study.chunks))
            return
        planned = found[study.strategy]
        words = storage.sizes_in_words(planned, found["lru"], study.chunks, target)
        self.sentence.say(without_flags(words))
        self._for_target = planned.capacity
        self.table.cells.left_aligned = {0, 3}
        self.table.show_rows(_rows(list(found.values()), study.chunks))

    def _show_payoff(self, study: Sizing) -> None:
        prices, traffic = self.bench.prices, self.bench.scenario.traffic_gbps
        if prices is None:
            return
        try:
            best = storage.payoff(study, prices, traffic)
        except InputError as refusal:
            self.problem.say(str(refusal))
            return
        self.payoff.say(without_flags(storage.payoff_in_words(study, prices, traffic)))
        self._best = best.capacity if best and best.pays else None

    def _use(self, capacity: int | None) -> None:
        study = self._study
        if study is None or capacity is None:
            return
        in_bytes = study.in_bytes(capacity) if self.bench.scenario.catalogue.sizes is None else None
        scenario = storage.evenly_equipped(self.bench.scenario, in_bytes or capacity)
        amount = describe_storage(in_bytes or capacity, study.chunks)
        # Planned afresh, as it was while sizing, so that the target is met.
        self.bench.change(scenario, f"change of storage to {amount}", None)
        self.bench.keep_study(self.bench.work, SIZING, study)

    def _export(self) -> None:
        study, chart = self._study, self.view.chart
        prices = self.bench.prices if self.payoff.text() else None
        traffic = self.bench.scenario.traffic_gbps
        if study is None or chart is None:
            return

        def write(path: Path) -> None:
            from planner.charts.chart_drawing import save_chart

            if path.suffix.lower() == ".csv":
                columns = storage.curve_columns(study, prices, traffic)
                write_sheets(path, [Sheet.of("Curve", columns)])
            else:
                save_chart(chart, path)

        title = "Export the chart, or the curve as CSV"
        export_file(self, self.bench, title, "storage", suffixes.CHARTS, write)


def _rows(found: list[Size], chunks: int) -> list[list[str]]:
    return [["Method", "Storage per site", "Miss", "Figure"]] + [
        [
            TITLES[size.method],
            size.describe(chunks),
            percent(size.miss, 2),
            without_flags(size.note) or size.basis,
        ]
        for size in found
    ]
