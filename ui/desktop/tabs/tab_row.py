"""The tabs under the map."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget, QWidget

from ui.desktop.widgets.controls import scrolling


class TabRow(QTabWidget):
    def __init__(self) -> None:
        super().__init__(documentMode=True)
        self._pages: list[QWidget] = []
        self._tall: list[QWidget] = []
        # Otherwise a click on a tab hands the keyboard to its first field.
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def add(self, title: str, page: QWidget, tall: bool = False) -> None:
        """A `tall` page has sentences and a chart. It scrolls where they do not fit."""
        self._pages.append(page)
        if tall:
            self._tall.append(page)
        self.addTab(scrolling(page, 0) if tall else page, title)

    def show_page(self, page: QWidget) -> None:
        self.setCurrentIndex(self._pages.index(page))

    @property
    def wants_height(self) -> bool:
        return self._pages[self.currentIndex()] in self._tall
