"""Opening networks, projects and the other inputs, and saving projects."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from PySide6.QtWidgets import QWidget

from planner.errors import InputError, NeedsColumn
from planner.io import suffixes
from planner.io.readers.examples import PREFIX, Example, example_called, example_scenario
from planner.io.readers.layers import read_demand, read_polygons, with_coverage
from planner.io.readers.plans import read_deployed
from planner.io.readers.popularity import read_popularity
from planner.io.readers.sites import SiteOptions
from planner.model.scenario import Scenario
from planner.model.sites import Sites
from planner.placement.evaluation import score
from planner.project.file import Project, load_project, save_project
from planner.runtime.progress import report
from planner.studies.references import Today
from ui.desktop.files.autosave import Autosave, discard
from ui.desktop.files.generate_dialog import GenerateDialog
from ui.desktop.files.import_dialog import ImportDialog, Preview, preview_of
from ui.desktop.panels.inputs import change_of
from ui.desktop.state.saving import write_in_background
from ui.desktop.state.tasks import Task
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets import dialogs
from ui.desktop.widgets.dialogs import Button
from ui.desktop.widgets.messages import Banner

_TITLES = {
    "demand": "Open demand: points or polygons",
    "area": "Open the study area",
    "regions": "Open regions",
    "catalogue": "Open a popularity table or a request log",
    "coverage": "Open coverage polygons",
}


def recent_files() -> list[str]:
    stored = dialogs.settings().value("recent", [])
    return [stored] if isinstance(stored, str) else list(stored or [])  # type: ignore[call-overload]


def _remember(path: Path) -> None:
    dialogs.settings().setValue(
        "recent", list(dict.fromkeys([str(path.resolve()), *recent_files()]))[:8]
    )


class Stage(Protocol):
    """Where projects and messages are shown."""

    recovery: Banner

    def show_project(self, project: Project, path: Path | None = None) -> None: ...
    def view_state(self) -> dict[str, Any]: ...
    def tell(self, message: str) -> None: ...


class Opening:
    def __init__(self, window: QWidget, bench: Workbench, stage: Stage) -> None:
        self.window, self.bench, self.stage = window, bench, stage
        self.autosave = Autosave(self.bench, self.project)
        self.dialog: ImportDialog | GenerateDialog | None = None
        self._crs: str | None = None

    def project(self) -> Project:
        return self.bench.project(self.stage.view_state())

    def _load(self, name: str, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        def run(_tell: object) -> Any:
            report(f"Opening {name}")
            return work()

        self.bench.runner.start(Task("open", run, then))

    def choose_and_open(self, with_options: bool = False) -> None:
        if path := dialogs.file_to_open(self.window, "Open sites or a project"):
            self.open(path, with_options)

    def open(self, path: Path, with_options: bool = False) -> None:
        if str(path).startswith(PREFIX):
            self._load("the example", lambda: example_called(str(path)), self.open_example)
        elif suffixes.is_project(path):
            self._load(path.name, lambda: load_project(path), lambda found: self.adopt(found, path))
        else:
            self._load(
                path.name,
                lambda: preview_of(path, SiteOptions()),
                lambda found: self._previewed(path, found, with_options),
            )

    def open_example(self, example: Example) -> None:
        self._load(example.title, lambda: Project(example_scenario(example)), self.adopt)

    def generate(self) -> None:
        before = self.bench.scenario
        dialog = GenerateDialog(
            self.window, self.bench.runner, lambda sites: _settled(sites, before)
        )
        dialog.accepted.connect(lambda: dialog.scenario and self.adopt(Project(dialog.scenario)))
        self._show(dialog)

    def _show(self, dialog: ImportDialog | GenerateDialog) -> None:
        if self.dialog:
            self.dialog.reject()
            self.dialog.deleteLater()
        self.dialog = dialog
        dialog.open()

    def _previewed(self, path: Path, preview: Preview, with_options: bool) -> None:
        if preview.found and not (preview.found.warnings or with_options):
            self.use_preview(path, preview)
            return
        dialog = ImportDialog(self.window, self.bench.runner, path, preview)
        dialog.accepted.connect(lambda: self.use_preview(path, dialog.preview))
        self._show(dialog)

    def use_preview(self, path: Path, preview: Preview) -> None:
        if not (found := preview.found):
            return
        try:
            scenario = _settled(found.sites, self.bench.scenario)
        except InputError as refusal:
            self.stage.tell(str(refusal))
            return
        if self.adopt(Project(scenario)):
            self._crs = found.crs
            _remember(path)

    def adopt(self, project: Project, path: Path | None = None) -> bool:
        if not self.may_discard():
            return False
        self.stage.show_project(project, path)
        if path:
            _remember(path)
        return True

    def load_input(self, name: str) -> None:
        """`name` is demand, area, regions, catalogue or coverage."""
        if path := dialogs.file_to_open(self.window, _TITLES[name]):
            self._read_input(name, path, None)

    def _read_input(self, name: str, path: Path, column: str | None) -> None:
        sites, crs = self.bench.scenario.sites, self._crs

        def read() -> tuple[Any, tuple[str, ...]] | list[str]:
            """The input with its warnings, or else the columns for the user to choose from."""
            if name == "coverage":
                return with_coverage(sites, path, crs)
            if name == "catalogue":
                try:
                    table = read_popularity(path, count_column=column)
                except NeedsColumn as doubt:
                    return list(doubt.choices)
                # Fitted here, so that the panel finds it ready.
                _ = table.catalogue.fitted_exponent
                return table.catalogue, table.warnings
            if name != "demand":
                found = read_polygons(path, crs=crs)
            elif (found := read_demand(path, weight_column=column, crs=crs)).possible_weights:
                return ["none", *found.possible_weights]
            return found.layer, found.warnings

        def use(found: tuple[Any, tuple[str, ...]] | list[str]) -> None:
            what = "weights" if name == "demand" else "request counts"
            if isinstance(found, tuple):
                self._use_input(name, *found)
            elif chosen := dialogs.pick(self.window, f"Which column holds the {what}?", found):
                self._read_input(name, path, chosen)

        self._load(path.name, read, use)

    def _use_input(self, name: str, value: Any, notes: tuple[str, ...]) -> None:
        scenario = self.bench.scenario
        if name == "catalogue" and value.file_bytes is None:
            value = replace(value, file_bytes=scenario.catalogue.file_bytes)
        changes = {"sites": value, "baseline": None} if name == "coverage" else {name: value}
        try:
            self.bench.change(
                replace(scenario, **changes), change_of(name), f"the {change_of(name)}"
            )
        except InputError as refusal:
            notes = (str(refusal),)
        self.stage.tell(" ".join(notes))

    def load_deployed(self) -> None:
        scenario = self.bench.scenario
        if not (path := dialogs.file_to_open(self.window, "Open the deployed plan")):
            return

        def read() -> tuple[Today, tuple[str, ...]]:
            found = read_deployed(path, scenario)
            return Today(
                score(scenario, found.plan), path.name, True, None, found.leftovers
            ), found.warnings

        def use(found: tuple[Today, tuple[str, ...]]) -> None:
            self.bench.set_today(found[0], "deployed plan")
            self.stage.tell(" ".join(found[1]))

        self._load(path.name, read, use)

    def _path_to_save(self, ask: bool) -> Path | None:
        if self.bench.path and not ask:
            return self.bench.path
        stem = Path(self.bench.scenario.sites.name).stem
        return dialogs.file_to_write(self.window, "Save the project", stem, (suffixes.PROJECT,))

    def save(self, ask: bool = False) -> None:
        if path := self._path_to_save(ask):
            project, history, step = self.project(), self.bench.history, self.bench.history.current

            def saved() -> None:
                _remember(path)
                if self.bench.history is history:
                    self.bench.mark_saved(step, path)

            write_in_background(self.bench.runner, path, lambda: save_project(project, path), saved)

    def may_discard(self) -> bool:
        """Asks about unsaved work. Saving here waits, since the answer depends on its success."""
        if not self.bench.unsaved:
            return True
        question = "This project has unsaved changes. Save them first?"
        choice = dialogs.ask(self.window, question, Button.Save | Button.Discard | Button.Cancel)
        if choice != Button.Save or not (path := self._path_to_save(False)):
            return choice == Button.Discard
        try:
            save_project(self.project(), path)
        except InputError as refusal:
            self.stage.tell(str(refusal))
            return False
        _remember(path)
        self.bench.mark_saved(self.bench.history.current, path)
        return True

    def offer_recovery(self) -> None:
        if not (orphan := self.autosave.orphan()):
            return

        def recovered(project: Project) -> None:
            if self.adopt(project):
                self.bench.mark_saved(None, None)
                self.autosave.write(lambda: discard(orphan))

        self.stage.recovery.show_message(
            "Cellcache did not close properly, and has a copy of your unsaved work.",
            {
                "Recover": lambda: self._load("your work", lambda: load_project(orphan), recovered),
                "Discard": lambda: discard(orphan),
            },
        )


def _settled(sites: Sites, before: Scenario) -> Scenario:
    """New sites keep the range, content and storage, but not what belongs to the old place."""
    catalogue, radius_m = before.catalogue, before.radius_m
    if sites.capacity_bytes is not None and catalogue.file_bytes is None:
        raise InputError(
            "The file gives storage in bytes, which needs the size of the files. Set File size "
            "under Content, and open it again."
        )
    if sites.window and sites.window.wrapped:
        radius_m = min(radius_m, sites.window.width_m / 4, sites.window.height_m / 4)
    kept = {
        name: getattr(before, name) for name in ("capacity", "chunks", "strategy", "effort", "seed")
    }
    return Scenario(sites, catalogue=catalogue, radius_m=radius_m, **kept)
