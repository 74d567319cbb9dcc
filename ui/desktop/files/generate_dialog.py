"""Making a synthetic network."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QWidget

from planner.errors import InputError
from planner.geometry.layouts import DEFAULT_CENTRE, generate_sites
from planner.model import parameters as p
from planner.model.scenario import Scenario
from planner.model.sites import Sites
from ui.desktop.state.tasks import Task, TaskRunner
from ui.desktop.widgets.controls import Choice, Field, Text, column, form, without_flags

_LON = p.Parameter("--centre", "Longitude", "°", DEFAULT_CENTRE[0], -180, 180, "Of the centre.")
_LAT = p.Parameter("--centre", "Latitude", "°", DEFAULT_CENTRE[1], -85, 85, "Of the centre.")


class GenerateDialog(QDialog):
    """`scenario` is set once the dialog is accepted."""

    def __init__(
        self, parent: QWidget, runner: TaskRunner, settle: Callable[[Sites], Scenario]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Generate a synthetic network")
        self._runner, self._settle = runner, settle
        self.scenario: Scenario | None = None
        self.layout_choice = Choice("Layout", {**p.LAYOUTS, "poisson": "Random (Poisson)"})
        sides = (replace(p.SIDE, label=label, help="In metres.") for label in ("Width", "Height"))
        self.fields = [Field(parameter) for parameter in (p.DENSITY, *sides, _LON, _LAT, p.SEED)]
        self.count, self.problem, fields = Text(look="note"), Text(look="problem"), form()
        fields.addRow("Layout", self.layout_choice)
        for field in self.fields:
            field.show_value(field.parameter.default)
            field.textChanged.connect(self._estimate)
            fields.addRow(field.caption, field)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.generate = self.buttons.addButton("Generate", QDialogButtonBox.ButtonRole.AcceptRole)
        self.buttons.accepted.connect(self._generate)
        self.buttons.rejected.connect(self.reject)
        self.rejected.connect(lambda: runner.cancel("generate"))
        self.setLayout(column(fields, self.count, self.problem, None, self.buttons, margin=12))
        self.setMinimumSize(360, 330)
        self._estimate()

    def _estimate(self) -> None:
        try:
            density, width, height, *_ = (field.value() for field in self.fields)
        except InputError as refusal:
            self._complain(str(refusal))
            return
        self.problem.say("")
        self.count.say(f"About {density * width * height / 1e6:,.0f} sites")

    def _complain(self, message: str) -> None:
        self.count.say("")
        self.problem.say(without_flags(message))

    def _generate(self) -> None:
        try:
            density, width, height, lon, lat, seed = (field.value() for field in self.fields)
        except InputError as refusal:
            self._complain(str(refusal))
            return
        layout = self.layout_choice.key

        def make(_tell: object) -> Scenario:
            return self._settle(
                generate_sites(density, width, height, layout=layout, centre=(lon, lat), seed=seed)
            )

        self._runner.start(Task("generate", make, self._made, self._complain))

    def _made(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.accept()
