"""The map with its row of layers, kept in step with the results."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QLineEdit, QToolBar, QWidget

from planner.arrays import TEXT
from planner.errors import InputError
from planner.maps import layers
from planner.maps.layers import ShownLayer
from planner.placement.evaluation import Result, with_regions
from planner.studies.references import Pinned
from ui.desktop.map.scene import Picture, Scene, picture_of
from ui.desktop.map.view import MapView
from ui.desktop.state import libraries
from ui.desktop.state.tasks import Task, Tell
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.appearance import current_theme
from ui.desktop.widgets.controls import column, tip

LAYERS = {
    "Miss": "The share of requests that miss at each place",
    "Density": "Sites per km², estimated locally",
    "Regions": "Each region, coloured by its miss",
    "Reach": "How many sites a client can use",
    "File": "Where one file is stored, and where it is in reach",
    "Failure": "How much the miss rises if a site fails and the plan is kept",
    "Storage": "How much each site stores",
    "Hits": "Requests served by each site in the last simulation",
    "Backhaul": "Fetches by each site in the last simulation",
    "Difference": "The local miss against that of a pinned scenario",
}


class MapPanel(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench, self.map, self.layer = bench, MapView(), "Miss"
        self.rival: Pinned | None = None
        self._made_from: tuple[object, ...] = ()
        bar, group = QToolBar(), QActionGroup(self)
        self.layer_actions: dict[str, QAction] = {}
        for number, (name, hint) in enumerate(LAYERS.items(), 1):
            action = self.layer_actions[name] = group.addAction(name)
            action.setCheckable(True)
            action.setShortcut(f"Alt+{number % 10}")
            action.setToolTip(tip(f"{hint} (Alt+{number % 10})"))
            action.triggered.connect(lambda _checked=False, name=name: self.show_layer(name))
            bar.addAction(action)
        self.file_field = QLineEdit("1", placeholderText="File id or rank")
        self.file_field.setAccessibleName("File id or rank")
        self.file_field.setToolTip("The file to show: its id, or its rank (1 is the most popular)")
        self.file_field.setMaximumWidth(130)
        self.file_field.textChanged.connect(self.refresh)
        self._file_slot = bar.insertWidget(self.layer_actions["Failure"], self.file_field)
        layout = column(bar, self.map)
        layout.setSpacing(0)
        layout.setStretchFactor(self.map, 1)
        self.setLayout(layout)

        bench.opened.connect(self._opened)
        bench.changed.connect(self._changed)
        bench.selected.connect(self._changed)
        bench.answered.connect(self.refresh)
        bench.studied.connect(self.refresh)
        self.map.rested.connect(self._redraw)
        self.show_layer("Miss")

    def show_layer(self, name: str) -> None:
        self.layer = name
        self.layer_actions[name].setChecked(True)
        self._file_slot.setVisible(name == "File")
        self.refresh()

    def show_file(self, file: int) -> None:
        self.file_field.setText(str(self.bench.scenario.catalogue.names(np.array([file]))[0]))
        self.show_layer("File")

    def compare_with(self, pinned: Pinned) -> None:
        self.rival = pinned
        self.show_layer("Difference")

    def _opened(self) -> None:
        self.bench.runner.cancel("scene", "picture")
        self.map.scene = self.map.picture = None
        self._made_from = ()
        self.map.show_network(self.bench.scenario)
        self.map.go_home()

    def _changed(self) -> None:
        if not self.map.network or self.map.network.scenario is not self.bench.scenario:
            self.map.show_network(self.bench.scenario)
        self.map.selection = self.bench.selection
        self.map.update()
        self.refresh()

    def refresh(self) -> None:
        bench, result = self.bench, self.bench.shown.result
        simulation = (bench.work.studies.get("simulations") or [None])[-1]
        plans = [pin.result.plan for pin in bench.pinned]
        if not (self.rival and self.rival.result.plan in plans):
            self.rival = bench.pinned[-1] if plans else None
        possible = {"Hits": simulation, "Backhaul": simulation, "Difference": self.rival}
        for name, source in possible.items():
            self.layer_actions[name].setVisible(source is not None)
        if possible.get(self.layer, True) is None:
            self.show_layer("Miss")
            return
        if self.map.dimmed != bench.stale:
            self.map.dimmed = bench.stale
            self.map.update()
        if result is None:
            return
        choice = self.file_field.text() if self.layer == "File" else possible.get(self.layer)
        made_from = (self.layer, result.scenario, result.plan, choice)
        if made_from != self._made_from:
            patient = made_from[:1] == self._made_from[:1] and bench.dragging
            self._made_from = made_from
            self._build(result, self._maker(result, choice), patient)

    def _maker(self, result: Result, choice: object) -> Callable[[], ShownLayer]:
        if isinstance(choice, str):
            return lambda: layers.file_layer(result, _file_called(result, choice))
        if isinstance(choice, Pinned):
            return partial(layers.difference_layer, result, choice.result, choice.name)
        if choice is not None:
            return partial(layers.traffic_layer, choice, self.layer == "Backhaul")  # type: ignore[arg-type]
        return {
            "Miss": lambda: layers.miss_layer(result),
            "Density": lambda: layers.density_layer(result.scenario),
            "Regions": lambda: layers.region_layer(
                result if result.regions else with_regions(result)
            ),
            "Reach": lambda: layers.reach_layer(result.scenario),
            "Failure": lambda: layers.failure_layer(result),
            "Storage": lambda: layers.storage_layer(result),
        }[self.layer]

    def _build(self, result: Result, make: Callable[[], ShownLayer], patient: bool) -> None:
        view, theme, all_regions = self.map.view, current_theme(), self.layer == "Regions"

        def build(_tell: Tell) -> tuple[Scene, Picture]:
            libraries.load(libraries.COLOURS)
            scene = Scene.of(result.scenario, make(), all_regions)
            return scene, picture_of(scene, view, 0.5, theme)

        def show(built: tuple[Scene, Picture]) -> None:
            self.bench.runner.cancel("picture")
            (self.map.scene, self.map.picture), self.map.notice = built, ""
            self.map.update()
            self._redraw()

        self.bench.runner.start(Task("scene", build, show, self._notice, quiet=True), patient)

    def _notice(self, text: str) -> None:
        self.map.notice = text
        self.map.update()

    def _redraw(self) -> None:
        """The sharp picture for the view as it is now."""
        scene, view, theme = self.map.scene, self.map.view, current_theme()
        if scene is None or self.bench.dragging:
            return
        ratio = self.devicePixelRatioF()

        def show(picture: Picture) -> None:
            self.map.picture = picture
            self.map.update()

        task = Task("picture", lambda _: picture_of(scene, view, ratio, theme), show, quiet=True)
        self.bench.runner.start(task)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._redraw()


def _file_called(result: Result, text: str) -> int:
    catalogue, wanted = result.scenario.catalogue, np.array([text.strip()], TEXT)
    by_rank = replace(catalogue, ids=None)
    for file in (catalogue.find(wanted)[0], by_rank.find(wanted)[0]):
        if file >= 0:
            return int(file)
    raise InputError(f"No file '{text[:30]}'. Type an id, or a rank from 1 to {catalogue.files:,}.")
