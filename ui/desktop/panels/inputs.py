"""The inputs, down the left of the window."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from planner.errors import InputError, counted
from planner.model import parameters as p
from planner.model.catalogue import Catalogue
from planner.model.layer import Layer
from planner.model.methods import TITLES
from planner.model.scenario import Scenario
from planner.model.units import Bytes
from planner.placement.paper import why_not
from planner.studies.descriptions import DEMANDS
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.controls import Choice, Field, Text, column, form, without_flags

_FROM_FILE = {"file": "From a file…"}
_DRAW = {"draw": "Draw on the map…"}
_SPREADS = {"each": "At every site", "budget": "One total to spread", "equip": "At some sites only"}
_FILE_SIZE = replace(
    p.CAPACITY,
    label="File size",
    help="The mean size of a file, such as 200MB. With it, storage can be given in GB or TB.",
)
_CAP = replace(
    p.CAPACITY, label="Most per site", help="The most that one site may get of the total."
)


class InputsPanel(QWidget):
    """`wants_file` and `wants_drawing` name the input: demand, area, regions or catalogue."""

    wants_file = Signal(str)
    wants_drawing = Signal(str)

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench, self._form = bench, form()
        self.fields: dict[str, Field] = {}
        self.choices: dict[str, Choice] = {}
        self.network, self.reach = Text(), Text("A client reaches … sites on average", "note")
        self.fit, self.problem = Text(look="note"), Text(look="problem")

        self._heading("Network")
        self._form.addRow(self.network)
        self._field("radius_m", Field(p.RADIUS))
        self._form.addRow(self.reach)
        self._heading("Demand")
        self._choice(
            "demand",
            "Clients",
            "Where requests come from: round each site, evenly over the study area, or "
            "as in a file of points or polygons.",
        )
        self._choice("area", "Study area", "Only clients inside it count.")
        self._field("traffic_gbps", Field(p.TRAFFIC, "optional"))
        self._heading("Content")
        self._choice(
            "catalogue", "Popularity", "Zipf's law, or your own table of counts or request log."
        )
        self._field("files", Field(p.FILES))
        self._field("exponent", Field(replace(p.ZIPF, label="Skew")))
        self._form.addRow(self.fit)
        self._field("file_bytes", Field(_FILE_SIZE, "such as 200MB", storage=True))
        self._heading("Storage")
        self._choice(
            "spread",
            "Where",
            "The same storage everywhere, one total spread where it pays, or caches at "
            "only the best sites.",
        )
        self._field("capacity", Field(replace(p.CAPACITY, label="Per site"), storage=True))
        self._field("budget", Field(replace(p.BUDGET, label="Total"), storage=True))
        self._field("cap", Field(_CAP, "no limit", storage=True))
        self._field("equip", Field(p.EQUIP))
        self._field("chunks", Field(p.CHUNKS))
        self._heading("Strategy")
        self._choice(
            "strategy",
            "Plan",
            "\n".join(f"{TITLES[k]} ({k}): {v}" for k, v in p.STRATEGIES.items()),
        )
        self._choice(
            "regions",
            "Regions",
            "Parts of the network that are reported, and planned by density, on their own.",
        )
        self._field("effort", Field(p.EFFORT))
        self._field("seed", Field(p.SEED))
        for name, setting in p.SETTINGS.items():
            if name not in self.fields:
                self._field(name, Field(setting, "optional" if setting.optional else ""))
        self.setLayout(column(self._form, None, margin=8))
        bench.changed.connect(self.show_scenario)
        bench.answered.connect(self._show_reach)

    def _heading(self, text: str) -> None:
        self._form.addRow(Text(text, "heading"))

    def _field(self, name: str, field: Field) -> None:
        self.fields[name] = field
        self._form.addRow(field.caption, field)
        field.entered.connect(
            lambda: self._try(field, lambda s: _with_value(s, name, field.value()), name)
        )

    def _choice(self, name: str, label: str, hint: str) -> None:
        choice = self.choices[name] = Choice(label, hint=hint)
        self._form.addRow(label, choice)
        choice.activated.connect(lambda: self._chosen(name, choice))

    def _chosen(self, name: str, choice: Choice) -> None:
        key = choice.key
        if key in ("file", "draw"):
            self.show_scenario()
            (self.wants_file if key == "file" else self.wants_drawing).emit(name)
        elif key != _keys(self.bench.scenario)[name]:
            self._try(choice, lambda scenario: _with_choice(scenario, name, key), name)

    def _try(self, widget: QWidget, change: Callable[[Scenario], Scenario], name: str) -> None:
        try:
            scenario = change(self.bench.scenario)
            if reason := why_not(scenario, scenario.strategy):
                raise InputError(reason)
        except InputError as refusal:
            if isinstance(widget, Choice):
                self.show_scenario()
            self.complain(widget, str(refusal))
            return
        kind = None if name in ("strategy", "effort", "seed") else f"the {change_of(name)}"
        self.bench.change(scenario, change_of(name), kind)

    def complain(self, widget: QWidget, message: str) -> None:
        """The message goes right under the input that caused it."""
        if self._form.indexOf(self.problem) >= 0:
            self._form.takeRow(self.problem)
        place: Any = self._form.getWidgetPosition(widget)
        self._form.insertRow(place[0] + 1, self.problem)
        self.problem.say(without_flags(message))

    def show_scenario(self) -> None:
        scenario = self.bench.scenario
        catalogue, sites, keys = scenario.catalogue, scenario.sites, _keys(scenario)
        self.problem.say("")
        off = int(sites.values("off").sum())
        self.network.say(
            f"{sites.name}\n{counted(len(sites), 'site')}" + f", {off:,} off" * bool(off)
        )
        for name, options in _options(scenario).items():
            self.choices[name].offer(options, keys[name])
        for name, field in self.fields.items():
            value = getattr(catalogue if hasattr(catalogue, name) else scenario, name)
            field.show_value(Bytes(value) if name == "file_bytes" and value else value)
        zipf, spread = keys["catalogue"] == "zipf", keys["spread"]
        rows = {"files": zipf, "exponent": zipf, "file_bytes": catalogue.sizes is None}
        rows |= {"capacity": spread != "budget", "budget": spread == "budget"}
        rows |= {"cap": spread == "budget", "equip": spread == "equip"}
        for name, visible in rows.items():
            self._form.setRowVisible(self.fields[name], visible)
        unit = "files" if scenario.chunks == 1 else "chunks"
        for name in ("capacity", "budget"):
            field, caption = self.fields[name], self._form.labelForField(self.fields[name])
            in_bytes = isinstance(getattr(scenario, name), Bytes)
            caption.setProperty("text", field.caption + ("" if in_bytes else f" ({unit})"))
        sized = (
            "" if catalogue.sizes is None else f" of {Bytes(catalogue.file_bytes or 0)} on average"
        )
        self.fit.say(
            ""
            if zipf
            else (
                f"{counted(catalogue.files, 'file')}{sized}; fitted Zipf exponent "
                f"{catalogue.fitted_exponent:.2f}"
            )
        )

    def _show_reach(self) -> None:
        if (reach := self.bench.shown.mean_reach) is not None:
            self.reach.say(f"A client reaches {reach:,.1f} sites on average")
        self.reach.setEnabled(self.bench.work.answer.mean_reach is not None)


_CHANGES = {
    "radius_m": "range",
    "traffic_gbps": "traffic",
    "area": "study area",
    "file_bytes": "file size",
    **dict.fromkeys(("catalogue", "files", "exponent"), "popularity"),
    **dict.fromkeys(("spread", "capacity", "budget", "cap", "equip"), "storage"),
}


def change_of(name: str) -> str:
    return f"change of {_CHANGES.get(name, name)}"


def _keys(scenario: Scenario) -> dict[str, str]:
    def key(value: str | Layer | None) -> str:
        return "own" if isinstance(value, Layer) else value or "none"

    spread = "budget" if scenario.budget else "equip" if scenario.equip else "each"
    return {
        name: key(getattr(scenario, name)) for name in ("demand", "area", "regions", "strategy")
    } | {
        "catalogue": "zipf" if scenario.catalogue.exponent is not None else "own",
        "spread": spread,
    }


def _options(scenario: Scenario) -> dict[str, dict[str, str]]:
    def own(value: object) -> dict[str, str]:
        return {"own": value.name} if isinstance(value, Layer | Catalogue) and value.name else {}

    return {
        "demand": DEMANDS | own(scenario.demand) | _FROM_FILE,
        "area": {"none": "Whole network"} | own(scenario.area) | _FROM_FILE | _DRAW,
        "catalogue": {"zipf": "Zipf's law"} | own(scenario.catalogue) | _FROM_FILE,
        "spread": _SPREADS,
        "strategy": {name: TITLES[name] for name in p.STRATEGIES},
        "regions": {"auto": "By density", "none": "None"}
        | own(scenario.regions)
        | _FROM_FILE
        | _DRAW,
    }


def _with_value(scenario: Scenario, name: str, value: Any) -> Scenario:
    if name in ("files", "exponent", "file_bytes"):
        value = int(value) if isinstance(value, Bytes) else value
        return replace(scenario, catalogue=replace(scenario.catalogue, **{name: value}))
    return replace(scenario, **{name: value})


def _with_choice(scenario: Scenario, name: str, key: str) -> Scenario:
    catalogue = scenario.catalogue
    if name == "catalogue":
        exponent = round(catalogue.fitted_exponent, 2)
        return replace(
            scenario, catalogue=Catalogue.zipf(catalogue.files, exponent, catalogue.file_bytes)
        )
    if name == "spread":
        sites = len(scenario.sites)
        budget = type(scenario.capacity)(scenario.capacity * sites) if key == "budget" else None
        return replace(
            scenario, budget=budget, cap=None, equip=max(sites // 2, 1) if key == "equip" else None
        )
    changes: dict[str, Any] = {name: None if name == "area" else key}
    return replace(scenario, **changes)
