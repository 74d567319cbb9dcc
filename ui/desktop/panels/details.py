"""The selected sites, or the probed place."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtWidgets import QCheckBox, QHeaderView, QWidget

from planner.arrays import Array
from planner.errors import InputError, counted, some_of
from planner.model import edits
from planner.model import parameters as p
from planner.model.scenario import Scenario
from planner.model.units import Bytes, describe_storage, distance, percent
from planner.placement.evaluation import Result
from planner.placement.local import Probe, probe
from ui.desktop.state.tasks import Task
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.controls import Field, Text, boxed, column, form, row, tip, without_flags
from ui.desktop.widgets.text_tables import TextTable

_HINT = "Click a site to see what it stores, or use Probe to look at any place."


class DetailsPanel(QWidget):
    """`probed` carries the `Probe` of the probed place."""

    file_chosen = Signal(int)
    probed = Signal(object)

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self._place: tuple[float, float] | None = None
        self._files: Array = np.empty(0, int)
        self.title, self.text, self.problem = (
            Text(look="heading"),
            Text(_HINT, "note"),
            Text(look="problem"),
        )
        self.on, self.locked = QCheckBox("Switched on"), QCheckBox("Must get a cache")
        self.locked.setToolTip(tip("Kept when only some sites are equipped."))
        self.radius = Field(p.RADIUS, "as the network", eager=False)
        self.storage = Field(
            replace(
                p.CAPACITY,
                label="Storage",
                help="A count of files, a size such as 500GB, or 0 for no cache.",
            ),
            "as the network",
            True,
            False,
        )
        fields = form()
        fields.addRow(row(self.on, self.locked))
        for field in (self.radius, self.storage):
            fields.addRow(field.caption, field)
        self._editors, self.table = boxed(fields), TextTable("Files")
        self.table.setToolTip("Click a file to see where it is stored")
        self.table.setMinimumHeight(90)
        self.table.hide()
        self._editors.hide()
        layout = column(self.title, self._editors, self.problem, self.text, self.table)
        layout.setStretchFactor(self.table, 1000)
        layout.addStretch(1)
        self.setLayout(layout)

        self.on.clicked.connect(
            lambda on: self._edit(
                "switch on" if on else "switch off", lambda s, w: edits.flagged(s, w, off=not on)
            )
        )
        self.locked.clicked.connect(
            lambda on: self._edit("lock", lambda s, w: edits.flagged(s, w, locked=on))
        )
        self.radius.entered.connect(
            lambda: self._edit(
                "set range", lambda s, w: edits.with_range(s, w, self.radius.value())
            )
        )
        self.storage.entered.connect(
            lambda: self._edit(
                "set storage", lambda s, w: edits.with_storage(s, w, self.storage.value())
            )
        )
        self.table.clicked.connect(self._choose_file)
        self.table.activated.connect(self._choose_file)
        for signal in (bench.selected, bench.changed):
            signal.connect(self._show_editors)
        for signal in (bench.selected, bench.answered):
            signal.connect(self._show)

    def probe_at(self, place: tuple[float, float] | None) -> None:
        self._place = place
        self._show_editors()
        self._show()

    def _choose_file(self, index: QModelIndex) -> None:
        self.file_chosen.emit(int(self._files[index.row()]))

    def _edit(self, label: str, edit: Callable[[Scenario, Array], Scenario]) -> None:
        try:
            edited = edit(self.bench.scenario, self.bench.selection)
        except InputError as refusal:
            self.problem.say(without_flags(str(refusal)))
        else:
            self.bench.edit_sites(label, lambda _: edited)

    def _show_editors(self) -> None:
        scenario, which = self.bench.scenario, self.bench.selection
        self._editors.setVisible(bool(len(which)) and not self._place)
        self.problem.say("")
        if not len(which):
            return

        def shared(name: str) -> float | None:
            values = scenario.sites.values(name)[which]
            return float(values[0]) if (values == values[0]).all() else None

        self.on.setChecked(not scenario.sites.values("off")[which].all())
        self.locked.setChecked(bool(shared("locked")))
        self.locked.setVisible(scenario.equip is not None)
        self.radius.show_value(shared("radius_m"))
        in_bytes = shared("capacity_bytes")
        self.storage.show_value(shared("capacity") if in_bytes is None else Bytes(in_bytes))

    def _show(self) -> None:
        bench, which, result = self.bench, self.bench.selection, self.bench.result
        self.table.setEnabled(result is not None)
        if (place := self._place) and result:
            task = Task(
                "probe",
                lambda _: probe(result, *place),
                lambda found: self._show_probe(result, found),
                quiet=True,
            )
            bench.runner.start(task)
        if place:
            return
        bench.runner.cancel("probe")
        ids = bench.scenario.sites.ids
        self.title.say(
            ""
            if not len(which)
            else f"Site {ids[which[0]]}"
            if len(which) == 1
            else counted(len(which), "site")
        )
        if not len(which):
            self.text.say(_HINT)
            self.table.hide()
        elif result:
            plan, scenario = result.plan.take(which), result.scenario
            copies = plan.copies(int(plan.stops.max(initial=0)))
            files = np.flatnonzero(copies)
            size = scenario.in_bytes(int(plan.loads(scenario.catalogue.sizes).sum()))
            share = scenario.catalogue.popularity[files].sum()
            verb = "Stores" if len(which) == 1 else "Together they store"
            self.text.say(
                f"{verb} {describe_storage(len(files))}{f' ({size})' if size else ''}, "
                f"wanted in {percent(share)} of requests"
            )
            title = "Chunks" if scenario.chunks > 1 else "Copies" if len(which) > 1 else ""
            self._show_files(result, files, title, copies)

    def _show_probe(self, result: Result, found: Probe) -> None:
        sites = result.scenario.sites
        near = zip(sites.ids[found.sites].tolist(), found.distances_m.tolist(), strict=True)
        named = some_of([f"{name} ({distance(round(metres))})" for name, metres in near], 6)
        self.title.say(f"{percent(found.miss)} miss at this place")
        reach = (
            f"{counted(len(found.sites), 'site')} in reach: {named}."
            if named
            else "No site in reach."
        )
        self.text.say(f"{reach} {counted(len(found.files), 'file')} can be had here.")
        self._show_files(result, found.files, "", found.files)
        self.probed.emit(found)

    def _show_files(self, result: Result, files: Array, title: str, amounts: Array) -> None:
        catalogue, self._files = result.scenario.catalogue, files

        def cell(row: int, place: int) -> str:
            file = int(files[row])
            if place == 0:
                return f"File {file + 1:,}" if catalogue.ids is None else str(catalogue.ids[file])
            if place == 2:
                return f"{100 * catalogue.popularity[file]:.2g} %"
            return f"{file + 1 if place == 1 else int(amounts[file]):,}"

        self.table.cells.show(
            ["File", "Rank", "Requests", *filter(None, [title])], len(files), cell
        )
        self.table.fit_columns()
        self.table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.table.setVisible(bool(len(files)))
