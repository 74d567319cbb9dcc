"""Pinned scenarios, side by side."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from planner.studies.references import Pinned
from planner.studies.tabulations import scenario_table
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.controls import Text, button, column, row
from ui.desktop.widgets.text_tables import Index, Role, TextModel, TextTable

_HINT = "Pin the current scenario, change something, and compare the two here."


class _Model(TextModel):
    """Row 0 is the current scenario. The names of the others can be edited."""

    renamed = Signal(int, str)

    def flags(self, index: Index) -> Qt.ItemFlag:
        named = index.row() > 0 and index.column() == 0
        return super().flags(index) | (
            Qt.ItemFlag.ItemIsEditable if named else Qt.ItemFlag.NoItemFlags
        )

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        if value.strip() and value != self.data(index):
            self.renamed.emit(index.row() - 1, value.strip())
        return True


class ScenariosTab(QWidget):
    wants_map = Signal(object)
    wants_charts = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench, self.hint, model = bench, Text(_HINT, "note"), _Model(self)
        self.table = TextTable("Scenarios", lambda _: model)
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.switch = button("Switch to", lambda: bench.switch_to(self._chosen))
        self.difference = button("Difference map", lambda: self.wants_map.emit(self._chosen))
        self.charts = button("Overlaid charts", self.wants_charts.emit)
        self.rename = button("Rename", lambda: self.table.edit(model.index(self._number + 1, 0)))
        self.remove = button("Remove", self._remove)
        self._buttons = [self.switch, self.difference, self.charts, self.rename, self.remove]
        self.setLayout(column(row(*self._buttons, None), self.hint, self.table, margin=4))
        model.renamed.connect(self._rename)
        self.table.selectionModel().selectionChanged.connect(self._enable)
        bench.changed.connect(self._show)
        bench.answered.connect(self._show)

    def showEvent(self, _event: QShowEvent) -> None:
        self._show()

    def pin(self) -> None:
        pinned, result = self.bench.pinned, self.bench.result
        if result:
            taken = {pin.name for pin in pinned}
            name = next(n for k in range(1, len(pinned) + 2) if (n := f"Scenario {k}") not in taken)
            self.bench.set_pinned((*pinned, Pinned(name, result)), "pin")
            self.table.selectRow(len(pinned) + 1)

    @property
    def _number(self) -> int:
        """The selected scenario, or else the last."""
        rows = self.table.selectionModel().selectedRows()
        return rows[0].row() - 1 if rows else len(self.bench.pinned) - 1

    @property
    def _chosen(self) -> Pinned:
        return self.bench.pinned[self._number]

    def _rename(self, number: int, name: str) -> None:
        pinned = list(self.bench.pinned)
        pinned[number] = replace(pinned[number], name=name)
        self.bench.set_pinned(tuple(pinned), "rename")

    def _remove(self) -> None:
        chosen = self._chosen
        self.bench.set_pinned(
            tuple(pin for pin in self.bench.pinned if pin is not chosen), "removal of a scenario"
        )

    def _show(self) -> None:
        if not self.isVisible():
            return
        result, pinned = self.bench.shown.result, self.bench.pinned
        self.hint.setVisible(not pinned)
        self.table.setEnabled(result is not None)
        if result:
            self.table.show_rows(scenario_table([Pinned("Current", result), *pinned]))
        self._enable()

    def _enable(self) -> None:
        for one in self._buttons:
            one.setEnabled(0 <= self._number < len(self.bench.pinned))
