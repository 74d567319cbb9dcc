"""The box that finds a town or a site."""

from PySide6.QtCore import QModelIndex, QStringListModel, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCompleter

from planner.maps.search import Place, places_called
from planner.model.sites import Sites
from ui.desktop.state.tasks import Task
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.controls import Line, tip

_NOTHING = "No such town or site"


class SearchBox(Line):
    """Lists what matches as one types. Enter takes the first; `chosen` carries the `Place`."""

    chosen = Signal(object)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(placeholderText="Find a town or site", clearButtonEnabled=True)
        self._bench = bench
        self._places: list[Place] = []
        self._listed_for: tuple[str, Sites] | None = None
        self._texts = QStringListModel(self)
        self.matches = QCompleter(self._texts, self)
        self.matches.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self.matches.setMaxVisibleItems(12)
        self.matches.setWidget(self)
        self.matches.activated[QModelIndex].connect(self._take_listed)  # type: ignore[index]
        self.setAccessibleName("Find a town or site")
        self.setToolTip(tip("A town, or a site's id, name or address"))
        self.textEdited.connect(lambda: self._look(go=False))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        popup = self.matches.popup()
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif popup and popup.isVisible() and popup.selectionModel().hasSelection():
            self._take_listed(popup.currentIndex())
        else:
            self._look(go=True)

    def _look(self, go: bool) -> None:
        asked = self.text(), self._bench.scenario.sites

        def show(places: list[Place]) -> None:
            self._places, self._listed_for = places, asked
            if go and places:
                self._take(places[0])
            else:
                self._list()

        task = Task("search", lambda _: places_called(*asked), show, quiet=True)
        self._bench.runner.start(task)

    def _list(self) -> None:
        self._texts.setStringList([place.text for place in self._places] or [_NOTHING])
        if not (popup := self.matches.popup()):
            return
        if self.text().strip() and self.hasFocus():
            box = self.rect()
            box.setLeft(min(0, self.width() - popup.sizeHintForColumn(0) - 24))
            self.matches.complete(box)
            popup.clearSelection()
        else:
            popup.hide()

    def _take_listed(self, index: QModelIndex) -> None:
        # A site's number holds only for the network that was searched.
        fresh = self._listed_for and self._listed_for[1] is self._bench.scenario.sites
        if fresh and index.row() < len(self._places):
            self._take(self._places[index.row()])

    def _take(self, place: Place) -> None:
        if popup := self.matches.popup():
            popup.hide()
        self.chosen.emit(place)
