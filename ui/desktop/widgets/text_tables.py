"""Read-only tables of text."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtWidgets import (
    QHeaderView,
    QTableView,
    QWidget,
)

Index = QModelIndex | QPersistentModelIndex
ROOT = QModelIndex()
Role = Qt.ItemDataRole


class TextModel(QAbstractTableModel):
    """Cells are made when they are looked at, so a long table costs nothing."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.header: Sequence[str] = ()
        self._rows = 0
        self._cell: Callable[[int, int], str] = lambda _row, _column: ""
        self.left_aligned = {0}

    def show(self, header: Sequence[str], rows: int, cell: Callable[[int, int], str]) -> None:
        if list(header) == list(self.header) and rows == self._rows:
            self._cell = cell
            if rows:
                self.dataChanged.emit(self.index(0, 0), self.index(rows - 1, len(header) - 1))
            return
        self.beginResetModel()
        self.header, self._rows, self._cell = header, rows, cell
        self.endResetModel()

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else self._rows

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.header)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role in (Role.DisplayRole, Role.EditRole):
            return self._cell(index.row(), index.column())
        if role == Role.TextAlignmentRole:
            return self._alignment(index.column())
        return None

    def headerData(self, section: int, side: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if side != Qt.Orientation.Horizontal or section >= len(self.header):
            return None
        if role == Role.TextAlignmentRole:
            return self._alignment(section)
        return self.header[section] if role == Role.DisplayRole else None

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        align = Qt.AlignmentFlag
        return (
            align.AlignLeft if column in self.left_aligned else align.AlignRight
        ) | align.AlignVCenter


class TextTable(QTableView):
    def __init__(self, name: str, model: Callable[[QWidget], TextModel] = TextModel) -> None:
        super().__init__()
        self.cells = model(self)
        self.setModel(self.cells)
        self.setAccessibleName(name)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setHighlightSections(False)

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """The first row is the header."""
        self.cells.show(rows[0], len(rows) - 1, lambda row, column: rows[row + 1][column])
        self.fit_columns()

    def wrap(self) -> None:
        """For a few rows of long texts, with no header."""
        self.setWordWrap(True)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().hide()
        self.horizontalHeader().sectionResized.connect(self.resizeRowsToContents)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)

    def fit_columns(self, extra: int = 16) -> None:
        cells, measure = self.cells, self.fontMetrics().horizontalAdvance
        for column, title in enumerate(cells.header[:60]):
            texts = [
                cells.data(cells.index(row, column)) for row in range(min(cells.rowCount(), 12))
            ]
            longest = max([title, *filter(None, texts)], key=len)
            self.setColumnWidth(
                column, min(max(measure(longest[:60]), measure(title)) + extra, 260)
            )
