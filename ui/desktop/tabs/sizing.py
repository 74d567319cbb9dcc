"""How much storage does a target need?"""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from planner.errors import InputError
from planner.model import parameters as p
from planner.model.methods import TITLES
from planner.model.units import percent
from planner.studies.sizing import Size, sizes, sizes_in_words
from ui.desktop.state.tasks import Task, Tell
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.controls import Field, Text, button, column, row, without_flags
from ui.desktop.widgets.text_tables import TextTable

_TARGET = replace(
    p.TARGET_MISS,
    unit="%",
    maximum=100,
    help="The share of requests that may still miss, in per cent.",
)
_HINT = (
    "Finds the least storage per site that meets the target, for each strategy and for LRU. To "
    "see where storage pays most, set Storage ▸ Where to one total, and look at the Storage layer."
)


class SizingTab(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench, self.target = bench, Field(_TARGET, eager=False)
        self.target.show_value(30)
        self.target.setMaximumWidth(70)
        self.target.returnPressed.connect(self._start)
        self.search, self.use = button("Find the storage", self._start), button("Use it", self._use)
        self.sentence, self.hint, self.table = (
            Text(look="strong"),
            Text(_HINT, "note"),
            TextTable("Storage needed"),
        )
        controls = row(
            Text(self.target.caption, wrap=False), self.target, self.search, self.use, None
        )
        layout = column(controls, self.sentence, self.hint, self.table, margin=6)
        layout.setStretchFactor(self.table, 1000)
        layout.addStretch(1)
        self.setLayout(layout)
        bench.changed.connect(self._show)
        bench.studied.connect(self._show)
        self._show()

    def _start(self) -> None:
        work = self.bench.work
        try:
            target = self.target.value() / 100
        except InputError as refusal:
            self._complain(str(refusal))
            return

        def search(tell: Tell) -> dict[str, Size]:
            # Simulating takes far longer on a large network, so the plans' answer comes first.
            planned = sizes(work.scenario, target, list(p.STRATEGIES))
            tell(planned | {"lru": Size("lru", None, note="LRU is not worked out yet.")})
            return planned | sizes(work.scenario, target, ["lru"])

        task = Task(
            "sizing",
            search,
            lambda found: self.bench.keep_study(work, "sizes", (target, found)),
            self._complain,
        )
        self.bench.runner.start(task)

    def _complain(self, message: str) -> None:
        self.sentence.say(without_flags(message))
        self.table.hide()
        self.use.hide()

    def _show(self) -> None:
        scenario = self.bench.scenario
        found: dict[str, Size]
        target, found = self.bench.work.studies.get("sizes", (0, {}))
        self.hint.setVisible(not found)
        self.table.setVisible(bool(found))
        self.use.setVisible(bool(found) and found[scenario.strategy].capacity is not None)
        self.sentence.say(
            sizes_in_words(found[scenario.strategy], found["lru"], scenario.chunks, target)
            if found
            else ""
        )
        self.table.cells.left_aligned = {0}
        rows = [
            [
                TITLES[s.method],
                s.describe(scenario.chunks),
                percent(s.miss, 2),
                s.note or ("simulated" if s.method == "lru" else "evaluated"),
            ]
            for s in found.values()
        ]
        self.table.show_rows([["Method", "Storage per site", "Miss", "Figure"], *rows])

    def _use(self) -> None:
        scenario = self.bench.scenario
        capacity = self.bench.work.studies["sizes"][1][scenario.strategy].capacity
        # Planned afresh, as it was while sizing, so that the target is met.
        self.bench.change(
            replace(scenario, capacity=capacity, budget=None, cap=None), "change of storage", None
        )
