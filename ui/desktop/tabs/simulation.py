"""Is LRU good enough? Policies simulated on the current network."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QWidget

from planner.charts.result_charts import ageing_chart, convergence_chart
from planner.errors import InputError
from planner.io import suffixes
from planner.io.readers.logs import read_log
from planner.io.writers.result_sheets import traffic_columns
from planner.io.writers.site_export import write_points
from planner.model import parameters as p
from planner.model.methods import TITLES
from planner.model.units import percent
from planner.placement.evaluation import Result
from planner.simulation.simulator import Simulation, simulate
from planner.studies.drift import Ageing, ageing
from ui.desktop.state.saving import write_in_background
from ui.desktop.state.tasks import Task, Tell
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets import dialogs
from ui.desktop.widgets.chart_view import ChartView
from ui.desktop.widgets.controls import (
    Choice,
    Field,
    Text,
    boxed,
    button,
    column,
    form,
    row,
    scrolling,
    without_flags,
)
from ui.desktop.widgets.text_tables import TextTable

_HINT = "Press Simulate to run a policy on this network, from empty caches until it is steady."
_LATENCIES = {"Hit takes": p.CACHE_LATENCY, "Miss takes": p.ORIGIN_LATENCY}


class SimulationTab(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench, self.view, self.table = (
            bench,
            ChartView(bench.runner, "Simulation"),
            TextTable("Policies"),
        )
        self._log: Path | None = None
        hint = "\n".join(f"{TITLES[name]}: {text}" for name, text in p.POLICIES.items())
        self.policy = Choice(
            "Policy", {name: TITLES[name] for name in p.POLICIES} | {"all": "All of them"}, hint
        )
        self.workload = Choice(
            "Requests",
            hint="Drawn from the popularity, steady or drifting, or replayed from your log.",
        )
        self.q, self.half_life = Field(p.ADMISSION), Field(replace(p.HALF_LIFE, label="Half-life"))
        self.latencies = [Field(replace(known, label=label)) for label, known in _LATENCIES.items()]
        self.run, self.note = button("Simulate", self._start), Text(look="note")
        self.export = button("Export…", self._export, "Hits and backhaul fetches per site")
        self._form = form()
        self._form.addRow("Policy", self.policy)
        self._form.addRow("Requests", self.workload)
        for field in (self.half_life, self.q, *self.latencies):
            field.show_value(field.parameter.default)
            self._form.addRow(field.caption, field)
        self.shown = Choice("Show", {"table": "Table", "chart": "Chart"})
        self.save = button("Save chart…", self.view.save, "As an image, or the numbers as CSV")
        controls = scrolling(
            boxed(column(self._form, None)), 40 * self.fontMetrics().averageCharWidth()
        )
        actions = row(self.run, self.shown, None, self.save, self.export)
        outcome = column(actions, self.note, row(self.table, self.view))
        outcome.setStretch(2, 1)
        layout = row(controls, outcome, margin=4)
        layout.setStretch(1, 1)
        self.setLayout(layout)

        self.workload.activated.connect(self._choose_workload)
        for signal in (
            self.policy.activated,
            self.shown.activated,
            bench.changed,
            bench.studied,
            *(f.entered for f in self.latencies),
        ):
            signal.connect(self._show)
        bench.answered.connect(lambda: self.run.setEnabled(bench.result is not None))
        self._offer("steady")
        self._show()

    def _offer(self, chosen: str) -> None:
        logged = {"log": self._log.name} if self._log else {}
        self.workload.offer(
            {"steady": "Steady", "drift": "Drifting"} | logged | {"file": "From a log…"}, chosen
        )

    def _choose_workload(self) -> None:
        if self.workload.key == "file":
            self._log = dialogs.file_to_open(self, "Open a request log") or self._log
            self._offer("log")
        self._show()

    def _start(self) -> None:
        work, result = self.bench.work, self.bench.result
        try:
            options = {
                "q": self.q.value(),
                "half_life": self.half_life.value() if self.workload.key == "drift" else None,
            }
        except InputError as refusal:
            self._complain(str(refusal))
            return
        policies = list(p.POLICIES) if self.policy.key == "all" else [self.policy.key]
        log = self._log if self.workload.key == "log" else None

        def heard(news: tuple[list[Simulation], Ageing | None]) -> None:
            work.studies["ageing"] = news[1]
            self.shown.setCurrentIndex(
                1 if news[1] and len(policies) == 1 else self.shown.currentIndex()
            )
            self.bench.keep_study(work, "simulations", news[0])

        if result:
            task = Task(
                "simulation",
                lambda tell: _simulated(result, policies, log, options, tell),
                heard,
                self._complain,
            )
            self.bench.runner.start(task)

    def _complain(self, message: str) -> None:
        self.note.say(without_flags(message))

    def _show(self) -> None:
        work = self.bench.work
        runs: list[Simulation] = work.studies.get("simulations", [])
        aged, result = work.studies.get("ageing"), self.bench.result
        self._form.setRowVisible(self.half_life, self.workload.key == "drift")
        self._form.setRowVisible(self.q, self.policy.key in ("qlru-lazy", "all"))
        for widget in (self.export, self.save, self.shown):
            widget.setEnabled(bool(runs))
        self.table.setVisible(bool(runs) and self.shown.key == "table")
        self.view.setVisible(not runs or self.shown.key == "chart")
        if not runs or not result:
            self.note.say("")
            self.view.show_text(_HINT)
            return
        try:
            latencies = [field.value() for field in self.latencies]
        except InputError as refusal:
            self._complain(str(refusal))
            return
        sized = result.scenario.catalogue.sizes is not None
        rows = [
            [
                "Policy",
                "Simulated miss",
                "95 % interval",
                "Latency",
                "Steady",
                *["Byte miss"] * sized,
            ]
        ]
        for run in runs:
            interval = "{:.2f} to {:.2f} %".format(*(100 * edge for edge in run.interval))
            figures = [percent(run.miss, 2), interval, f"{run.latency_ms(*latencies):.1f} ms"]
            rows.append(
                [
                    TITLES[run.policy],
                    *figures,
                    "yes" if run.steady else "no",
                    *[percent(run.byte_miss, 2)] * sized,
                ]
            )
        self.table.show_rows(rows)
        self.view.show_chart(ageing_chart(aged) if aged else convergence_chart(runs, result.miss))
        notes = [aged.in_words() if aged else f"This plan misses {percent(result.miss, 2)}."]
        self.note.say(" ".join(notes + [text for run in runs for text in run.warnings][:1]))

    def _export(self) -> None:
        run, sites = self.bench.work.studies["simulations"][-1], self.bench.scenario.sites
        title = f"Export hits and fetches under {run.policy}"
        if path := dialogs.file_to_write(
            self, title, f"{run.policy}-by-site", suffixes.TABLES_OR_LAYERS
        ):
            write_in_background(
                self.bench.runner, path, lambda: write_points(traffic_columns(sites, run), path)
            )


def _simulated(
    result: Result, policies: list[str], path: Path | None, options: dict[str, Any], tell: Tell
) -> None:
    log, runs, aged = read_log(path) if path else None, list[Simulation](), None
    if log and log.catalogue.ids is not None and "static" in policies:
        known = result.scenario.catalogue.find(log.catalogue.ids) >= 0
        if not known.any():
            raise InputError(
                "The plan knows none of the log's files. Load the log under Popularity too."
            )
    for policy in policies:
        runs = [*runs, simulate(result.scenario, policy, log=log, plan=result.plan, **options)]
        if options["half_life"] and policy != "static" and not aged:
            aged = ageing(result, runs[-1], options["half_life"])
        tell((runs, aged))
