"""Telling the user that a typed value was refused."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QFrame

from planner.errors import InputError
from planner.model.parameters.typed_numbers import Ambiguous
from ui.desktop.widgets.controls import Field, Text, button, column, emptied, row
from ui.desktop.widgets.wording import without_flags


class Complaint(QFrame):
    """Why an input was refused. Where a number has two readings, each is a button."""

    def __init__(self) -> None:
        super().__init__()
        self.words, self._readings = Text(look="problem"), row()
        self.setLayout(column(self.words, self._readings))
        self.hide()

    def text(self) -> str:
        return self.words.text()

    def say(self, message: str) -> None:
        emptied(self._readings)
        self.words.say(without_flags(message))
        self.setVisible(bool(message))

    def explain(self, refusal: InputError, field: Field | None = None) -> None:
        if not (field and isinstance(refusal, Ambiguous)):
            self.say(str(refusal))
            return
        self.say(f"Which do you mean by {field.text().strip()}?")
        for reading in refusal.readings:
            title = field.parameter.show(reading)
            self._readings.addWidget(button(title, partial(field.enter, reading)))

    def values_of(self, *fields: Field) -> list[Any] | None:
        """None if one of them is refused, which is then explained."""
        values = []
        for field in fields:
            try:
                values.append(field.value())
            except InputError as refusal:
                self.explain(refusal, field)
                return None
        self.say("")
        return values
