"""The panels of the main window, put together."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QByteArray, Qt, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QSplitter, QTabWidget

from planner.arrays import Array
from planner.errors import InputError
from planner.maps.mercator import View
from planner.model import edits
from planner.model.scenario import Scenario
from planner.project.file import Project
from ui.desktop.files.exporting import Exporting
from ui.desktop.files.opening import Opening
from ui.desktop.map import tools as map_tools
from ui.desktop.map.basemaps import Basemaps
from ui.desktop.map.panel import LAYERS, MapPanel
from ui.desktop.panels.details import DetailsPanel
from ui.desktop.panels.inputs import InputsPanel, change_of
from ui.desktop.panels.results import ResultsPanel
from ui.desktop.state.tasks import TaskRunner
from ui.desktop.state.workbench import Workbench
from ui.desktop.tabs.charts import ChartsTab
from ui.desktop.tabs.regions import RegionsTab
from ui.desktop.tabs.scenarios import ScenariosTab
from ui.desktop.tabs.simulation import SimulationTab
from ui.desktop.tabs.sites import SitesTab
from ui.desktop.tabs.sizing import SizingTab
from ui.desktop.widgets import dialogs
from ui.desktop.widgets.appearance import apply_theme, theme_called
from ui.desktop.widgets.controls import boxed, column, scrolling
from ui.desktop.widgets.messages import Banner, StatusBar

TOOLS = {
    "Select": ("S", "Click a site; drag to pan; Shift-drag for a box. Shift or Ctrl adds."),
    "Box": ("B", "Drag a box round sites to select them."),
    "Lasso": ("L", "Draw round sites to select them."),
    "Add": ("A", "Click where the new site goes."),
    "Move": ("M", "Drag a site, or the selection, and watch the answer follow."),
    "Probe": ("P", "Click anywhere for the sites in reach, their files and the local miss."),
    "Draw study area": ("", "Click the corners; double-click or press Enter to finish."),
    "Draw region": ("", "Click the corners; double-click or press Enter to finish."),
}
_DRAWN = {"area": "Draw study area", "regions": "Draw region"}


class Workspace(QMainWindow):
    """It shows `scenario` at once, but plans nothing until a project is shown."""

    tool_chosen = Signal()

    def __init__(self, scenario: Scenario) -> None:
        super().__init__()
        self.runner = TaskRunner(self)
        bench = self.bench = Workbench(self.runner, scenario)
        self.theme = str(dialogs.settings().value("theme", "system"))
        apply_theme(self, theme_called(self.theme))
        self.inputs, self.map_panel = InputsPanel(bench), MapPanel(bench)
        self.results, self.details = ResultsPanel(bench), DetailsPanel(bench)
        self.charts, self.policies, self.sizing = (
            ChartsTab(bench),
            SimulationTab(bench),
            SizingTab(bench),
        )
        self.sites, self.regions, self.scenarios = (
            SitesTab(bench),
            RegionsTab(bench),
            ScenariosTab(bench),
        )
        self.banner, self.recovery, self.status = Banner(), Banner(), StatusBar(self.runner)
        self.opening = Opening(self, bench, self)
        self.exporting = Exporting(self, bench, self.map_panel)
        self.basemaps = Basemaps(self.map_panel.map, self.runner)
        self._tools = self._make_tools()
        self._lay_out()
        self._connect()
        self.use_tool("Select")
        self.inputs.show_scenario()
        self.map_panel.map.setFocus()
        self.setAcceptDrops(True)

    def _make_tools(self) -> dict[str, map_tools.Tool]:
        view, bench = self.map_panel.map, self.bench
        probe = map_tools.Probe(view, self.details.probe_at)
        self.details.probed.connect(probe.show_reach)
        return {
            "Select": map_tools.Select(view, bench),
            "Box": map_tools.Select(view, bench, "box"),
            "Lasso": map_tools.Select(view, bench, "lasso"),
            "Add": map_tools.Add(view, bench),
            "Move": map_tools.Move(view, bench),
            "Probe": probe,
        } | {
            title: map_tools.Draw(view, partial(self._drawn, name))
            for name, title in _DRAWN.items()
        }

    def _lay_out(self) -> None:
        self.tabs = QTabWidget(documentMode=True)
        titles = ("Charts", "Policies", "Storage needed", "Sites", "Regions", "Scenarios")
        tabs = (self.charts, self.policies, self.sizing, self.sites, self.regions, self.scenarios)
        for title, tab in zip(titles, tabs, strict=True):
            self.tabs.addTab(tab, title)
        upper = column(self.recovery, self.banner, self.map_panel)
        upper.setSpacing(0)
        upper.setStretchFactor(self.map_panel, 1)
        self._rows, self._columns = QSplitter(Qt.Orientation.Vertical), QSplitter()
        self._rows.addWidget(boxed(upper))
        self._rows.addWidget(self.tabs)
        self._rows.setCollapsible(0, False)
        right = column(self.results, self.details, margin=10)
        right.setStretchFactor(self.details, 1)
        letter = self.fontMetrics().averageCharWidth()
        for widget in (
            scrolling(self.inputs, 42 * letter),
            self._rows,
            scrolling(boxed(right), 44 * letter),
        ):
            self._columns.addWidget(widget)
        self._columns.setStretchFactor(1, 1)
        self._columns.setChildrenCollapsible(False)
        self.setCentralWidget(self._columns)
        self.setStatusBar(self.status)
        room = self.screen().availableGeometry()
        self.resize(min(1500, room.width()), min(940, room.height() - 30))
        self.reset_layout()
        restorers = {
            "geometry": self.restoreGeometry,
            "rows": self._rows.restoreState,
            "columns": self._columns.restoreState,
        }
        for name, restore in restorers.items():
            if isinstance(state := dialogs.settings().value(name), QByteArray):
                restore(state)

    def _connect(self) -> None:
        self.runner.refused.connect(self.tell)
        self.runner.crashed.connect(self.crashed)
        self.inputs.wants_file.connect(self.opening.load_input)
        self.inputs.wants_drawing.connect(lambda name: self.use_tool(_DRAWN[name]))
        self.details.file_chosen.connect(self.map_panel.show_file)
        self.scenarios.wants_map.connect(self.map_panel.compare_with)
        self.scenarios.wants_charts.connect(self._overlay_scenarios)
        self.map_panel.map.hovered.connect(self.status.show_position)
        self.bench.changed.connect(self._show_title)
        self.bench.saved.connect(self._show_title)
        self._show_title()

    def reset_layout(self) -> None:
        self._columns.setSizes([270, max(self.width() - 560, 300), 290])
        self._rows.setSizes([620, 380])

    def show_project(self, project: Project, path: Path | None = None) -> None:
        self.use_tool("Select")
        self.tell("")
        self.bench.open(project, path)
        layer, place = project.view.get("layer"), project.view.get("map")
        self.map_panel.show_layer(layer if layer in LAYERS else "Miss")
        if place:
            self.map_panel.map.set_view(View(place[0], place[1], place[2], 1, 1))

    def view_state(self) -> dict[str, Any]:
        view = self.map_panel.map.view
        return {
            "layer": self.map_panel.layer,
            "map": [view.x, view.y, view.scale],
            "kind": self.bench.work.kind,
        }

    def tell(self, message: str) -> None:
        self.banner.show_message(message)

    def crashed(self, error: BaseException) -> None:
        dialogs.show_crash(self, error)
        self.opening.autosave.write()

    def use_tool(self, name: str) -> None:
        self.map_panel.map.use_tool(self._tools[name])
        self.map_panel.map.setFocus()
        self.status.message.say(TOOLS[name][1])
        self.tool_chosen.emit()

    def is_using(self, name: str) -> bool:
        return self.map_panel.map.tool is self._tools[name]

    def escape(self) -> None:
        """Backs out of the nearest thing: a tool, a computation, or the selection."""
        if not self.is_using("Select"):
            self.use_tool("Select")
        elif self.runner.visible():
            self.runner.cancel_visible()
        else:
            self.bench.select(np.empty(0))

    def toggle_discs(self) -> None:
        self.map_panel.map.discs ^= True
        self.map_panel.map.update()

    def use_theme(self, name: str) -> None:
        self.theme = name
        dialogs.settings().setValue("theme", name)
        apply_theme(self, theme_called(name))

    def pin(self) -> None:
        self.tabs.setCurrentWidget(self.scenarios)
        self.scenarios.pin()

    def _overlay_scenarios(self) -> None:
        self.charts.subject.setCurrentIndex(1)
        self.tabs.setCurrentWidget(self.charts)

    def _drawn(self, name: str, corners: Array) -> None:
        edit = edits.with_drawn_area if name == "area" else edits.with_drawn_region
        try:
            self.bench.change(
                edit(self.bench.scenario, corners), change_of(name), f"the {change_of(name)}"
            )
        except InputError as refusal:
            self.tell(str(refusal))
        else:
            self.use_tool("Select")

    def _show_title(self) -> None:
        name = self.bench.path.name if self.bench.path else self.bench.scenario.sites.name
        self.setWindowTitle(f"{name.replace('[*]', '')}[*] – Cellcache")
        self.setWindowModified(self.bench.unsaved)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        # Of a shapefile's parts, dropped together, the .shp is the one to open.
        self.opening.open(max(paths, key=lambda path: path.suffix.lower() == ".shp"))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.opening.may_discard():
            event.ignore()
            return
        stored = dialogs.settings()
        stored.setValue("geometry", self.saveGeometry())
        stored.setValue("rows", self._rows.saveState())
        stored.setValue("columns", self._columns.saveState())
        self.hide()
        self.map_panel.map.use_tiles(None)
        self.runner.close()
        self.opening.autosave.close()
