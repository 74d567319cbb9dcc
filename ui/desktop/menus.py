"""Every command, defined once for the menus, the toolbar and the list of shortcuts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton

from planner.errors import counted
from planner.io.readers.examples import examples
from planner.model import edits
from planner.studies.descriptions import ASSUMPTIONS
from planner.studies.references import Today
from ui.desktop.files.opening import recent_files
from ui.desktop.map.tiles import OPENSTREETMAP
from ui.desktop.widgets import dialogs
from ui.desktop.widgets.controls import tip
from ui.desktop.workspace import TOOLS, Workspace

Keys = QKeySequence.StandardKey
_TOOLBAR = (
    ("Open", "Generate", "Save"),
    ("Select", "Box", "Lasso", "Add", "Move", "Probe"),
    ("Switch off", "Delete"),
    ("Undo", "Redo"),
    ("Pin scenario",),
)
_HELP = (
    "1. What should each site store? Click a site, or use File ▸ Export ▸ Plan.\n"
    "2. How far is that from the best? See “No plan can beat”, under the miss.\n"
    "3. Is plain LRU good enough? See its bar, and the Policies tab.\n"
    "4. What if…? Change an input, or move, add or switch off sites: the card on the right gives "
    "the miss with the plan kept and after re-planning.\n"
    "5. How much storage, and where? See the Storage needed tab, and Storage ▸ Where.\n\n"
    "On the map: the wheel, + and − zoom; dragging and the arrows pan; Space clicks the centre."
)


@dataclass(frozen=True)
class Command:
    title: str
    act: Callable[[], object]
    keys: str | Keys = ""
    enabled: Callable[[], object] = lambda: True
    checked: Callable[[], object] | None = None
    hint: str = ""


Entries = list["Command | tuple[str, Entries] | None"]


class Menus:
    """`actions` holds each action under its title, without the accelerator mark and the dots."""

    def __init__(self, window: Workspace) -> None:
        self.window, self.bench = window, window.bench
        self.actions: dict[str, QAction] = {}
        self._commands: dict[str, Command] = {}
        self._menus: dict[str, QMenu] = {}
        bar = {
            "&File": self._file,
            "&Edit": self._edit,
            "&View": self._view,
            "&Plan": self._plan,
            "&Help": self._help,
        }
        for title, entries in bar.items():
            self._fill(window.menuBar().addMenu(title), entries())
        self._menus["Layer"].addActions(list(window.map_panel.layer_actions.values()))
        self._menus["Open recent"].aboutToShow.connect(self._list_recent)
        self.actions["Redo"].setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        self._make_toolbar()
        for signal in (
            self.bench.changed,
            self.bench.answered,
            self.bench.selected,
            window.tool_chosen,
        ):
            signal.connect(self.refresh)

    def _file(self) -> Entries:
        window, opening, export = self.window, self.window.opening, self.window.exporting
        listed: Entries = [
            Command(
                e.title + " (download)" * bool(e.url),
                partial(opening.open_example, e),
                hint=e.credit,
            )
            for e in examples().values()
        ]
        return [
            Command("&Open…", opening.choose_and_open, Keys.Open, hint="A site file or a project."),
            Command(
                "&Import with options…", partial(opening.choose_and_open, True), "Ctrl+Shift+O"
            ),
            ("Open &recent", []),
            ("E&xamples", listed),
            Command("&Generate…", opening.generate, Keys.New, hint="Make a synthetic network."),
            Command("Load &coverage polygons…", partial(opening.load_input, "coverage")),
            None,
            Command("&Save", opening.save, Keys.Save, hint="Inputs, edits, scenarios and plans."),
            Command("Save &as…", partial(opening.save, True), "Ctrl+Shift+S"),
            None,
            ("&Export", self._exports()),
            Command("Export re&port…", export.report, "Ctrl+R", self._has_result),
            None,
            Command("&Quit", window.close, "Ctrl+Q"),
        ]

    def _exports(self) -> Entries:
        export, ready = self.window.exporting, self._has_result
        return [
            Command("&Plan…", export.plan, "Ctrl+E", ready),
            Command("Plan by ran&k ranges…", partial(export.plan, True), enabled=ready),
            Command(
                "&Transfers…",
                export.transfers,
                enabled=lambda: ready() and self.bench.work.answer.kept,
            ),
            Command("&Site summary…", export.site_summary, enabled=ready),
            Command("&Regions…", export.regions, enabled=ready),
            Command("Sites as &edited…", export.sites, enabled=ready),
            None,
            Command("All map &layers…", export.layers, enabled=ready),
            Command("Miss sur&face…", export.surface, enabled=ready),
            Command("&Map image…", export.map_image, enabled=ready),
        ]

    def _edit(self) -> Entries:
        bench, window = self.bench, self.window
        some = self._has_selection
        tools: Entries = [
            Command(
                name,
                partial(window.use_tool, name),
                keys,
                checked=partial(window.is_using, name),
                hint=hint,
            )
            for name, (keys, hint) in TOOLS.items()
        ]
        return [
            Command(
                "&Undo",
                bench.step_back,
                Keys.Undo,
                lambda: bench.history.undo_label and not bench.dragging,
            ),
            Command("&Redo", partial(bench.step_back, -1), "", lambda: bench.history.redo_label),
            None,
            *tools,
            None,
            Command(
                "Select a&ll",
                lambda: bench.select(np.arange(len(bench.scenario.sites))),
                Keys.SelectAll,
            ),
            Command("&Cancel or select none", window.escape, "Esc"),
            Command(
                "Switch &off",
                self._switch,
                "O",
                some,
                hint="An outage: the selected sites serve nobody. Again switches them on.",
            ),
            Command(
                "&Delete",
                self._delete,
                Keys.Delete,
                some,
                hint="Remove the selected sites. Their clients stay.",
            ),
        ]

    def _view(self) -> Entries:
        window, map_view, basemaps = self.window, self.window.map_panel.map, self.window.basemaps
        sources: dict[str, tuple[str, Callable[[], None]]] = {
            "none": ("&No basemap", partial(basemaps.use, "")),
            "osm": ("&OpenStreetMap (online)", partial(basemaps.use, OPENSTREETMAP)),
            "server": ("Another tile &server…", basemaps.ask_for_server),
            "file": ("&MBTiles file…", basemaps.ask_for_file),
        }
        themes = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}
        return [
            ("&Layer", []),
            Command("Range &discs", window.toggle_discs, "D", checked=lambda: map_view.discs),
            (
                "&Basemap",
                [
                    Command(title, act, checked=partial(lambda k: basemaps.kind == k, key))
                    for key, (title, act) in sources.items()
                ],
            ),
            None,
            Command("Zoom &in", partial(map_view.zoom, 1.5), Keys.ZoomIn),
            Command("Zoom &out", partial(map_view.zoom, 1 / 1.5), Keys.ZoomOut),
            Command("&Whole network", map_view.go_home, "Ctrl+0"),
            Command(
                "Zoom to &selection",
                lambda: map_view.go_to(self.bench.selection),
                "Ctrl+J",
                lambda: len(self.bench.selection),
            ),
            None,
            (
                "&Theme",
                [
                    Command(
                        title,
                        partial(window.use_theme, key),
                        checked=partial(lambda k: window.theme == k, key),
                    )
                    for key, title in themes.items()
                ],
            ),
            Command("&Reset the layout", window.reset_layout),
        ]

    def _plan(self) -> Entries:
        bench, window = self.bench, self.window
        return [
            Command(
                "&Pin scenario",
                window.pin,
                "Ctrl+K",
                lambda: bench.result,
                hint="Keep this scenario to compare others with.",
            ),
            Command(
                "Plan &afresh",
                bench.plan_afresh,
                "F5",
                hint="Forget today's plan, and plan from empty caches.",
            ),
            None,
            Command(
                "&Hold this plan as deployed",
                self._hold,
                enabled=lambda: bench.result,
                checked=lambda: bench.work.today and bench.work.today.held,
            ),
            Command("Load a &deployed plan…", window.opening.load_deployed),
        ]

    def _help(self) -> Entries:
        about = (
            f"Cellcache {version('cellcache')}\n\nThe model follows Avrachenkov, Bai and Goseling, "
            f"“Optimization of Caching Devices with Geometric Constraints”.\n\n{ASSUMPTIONS}"
        )
        return [
            Command("&Five questions", lambda: dialogs.inform(self.window, _HELP), "F1"),
            Command("&About Cellcache", lambda: dialogs.inform(self.window, about)),
        ]

    def _fill(self, menu: QMenu, entries: Entries) -> None:

        for entry in entries:
            if entry is None:
                menu.addSeparator()
            elif isinstance(entry, tuple):
                inner = self._menus[entry[0].replace("&", "")] = menu.addMenu(entry[0])
                self._fill(inner, entry[1])
            else:
                menu.addAction(self._action(entry))

    def _action(self, command: Command) -> QAction:
        name = command.title.replace("&", "").rstrip("…")
        action = self.actions[name] = QAction(command.title, self.window)
        self._commands[name] = command
        action.setShortcut(QKeySequence(command.keys))
        action.setIconText(name)
        action.setCheckable(command.checked is not None)
        keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(tip((command.hint or name) + f" ({keys})" * bool(keys)))
        action.triggered.connect(lambda: command.act())
        action.triggered.connect(self.refresh)
        return action

    def _make_toolbar(self) -> None:
        bar = QToolBar("Tools", movable=False)
        bar.toggleViewAction().setVisible(False)
        for group in _TOOLBAR:
            bar.addActions([self.actions[name] for name in group])
            bar.addSeparator()
        export = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        export.setText("Export ▾")
        export.setMenu(menu := QMenu(export))
        menu.addActions([*self._menus["Export"].actions(), self.actions["Export report"]])
        bar.addWidget(export)
        self.window.addToolBar(bar)

    def refresh(self) -> None:
        for name, command in self._commands.items():
            self.actions[name].setEnabled(bool(command.enabled()))
            if command.checked:
                self.actions[name].setChecked(bool(command.checked()))
        history = self.bench.history
        self.actions["Undo"].setText(f"&Undo {history.undo_label}")
        self.actions["Redo"].setText(f"&Redo {history.redo_label}")
        title = "Switch on" if self._all_off() else "Switch off"
        self.actions["Switch off"].setText(title)
        self.actions["Switch off"].setIconText(title)

    def _list_recent(self) -> None:
        menu = self._menus["Open recent"]
        menu.clear()
        for name in recent_files():
            menu.addAction(name.replace("&", "&&"), partial(self.window.opening.open, Path(name)))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)

    def _has_result(self) -> bool:
        return self.bench.result is not None

    def _has_selection(self) -> bool:
        return bool(len(self.bench.selection)) and not self.bench.dragging

    def _all_off(self) -> bool:
        which = self.bench.selection
        return bool(len(which) and self.bench.scenario.sites.values("off")[which].all())

    def _switch(self) -> None:
        which, off = self.bench.selection, not self._all_off()
        label = f"switch {'off' if off else 'on'} {counted(len(which), 'site')}"
        self.bench.edit_sites(label, lambda scenario: edits.flagged(scenario, which, off=off))

    def _delete(self) -> None:
        which = self.bench.selection
        self.bench.edit_sites(
            f"delete {counted(len(which), 'site')}", lambda s: edits.deleted(s, which)
        )

    def _hold(self) -> None:
        today, result = self.bench.work.today, self.bench.result
        held = (
            None
            if result is None or (today and today.held)
            else Today(result, "the deployed plan", True)
        )
        self.bench.set_today(held, "hold" if held else "release", keep_result=True)
