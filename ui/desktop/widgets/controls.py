"""Small widgets that several panels use. None of them takes a user's text for markup."""

import html
import re
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import (
    QEvent,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from planner.errors import InputError
from planner.io.columns.numbers import number
from planner.model.parameters import Parameter
from planner.model.units import Bytes, parse_storage

_TYPING_PAUSE_MS = 800


def tip(text: str) -> str:
    """A tooltip that wraps, and in which markup stays text."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>"


def without_flags(message: str) -> str:
    """A message from the library, without the command-line flags that it suggests."""
    message = re.sub(r" \(--[^)]*\)", "", message)
    message = re.sub(r"--where ", "", message)
    return re.sub(r"(?<![\w-])--([a-z-]+)", lambda flag: f"“{flag[1].replace('-', ' ')}”", message)


class Text(QLabel):
    """`look` picks a rule of the style sheet. The label hides while it has nothing to say."""

    def __init__(self, text: str = "", look: str = "", wrap: bool = True) -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self.setProperty("look", look)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        if wrap:
            # A long file name must not widen the panel.
            self.setMinimumWidth(40)
        if not text:
            self.hide()

    def say(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))


class Field(QLineEdit):
    """A number or an amount of storage. Unlike a spin box, it can say why a value is refused."""

    entered = Signal()

    def __init__(
        self, parameter: Parameter, empty: str = "", storage: bool = False, eager: bool = True
    ) -> None:
        super().__init__()
        self.parameter, self._storage, self._shown = parameter, storage, ""
        self.setPlaceholderText(empty)
        self.setAccessibleName(parameter.label)
        self.setToolTip(tip(parameter.help))
        self.setMinimumWidth(60)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._enter)
        self.editingFinished.connect(self._enter)
        if eager:
            self.textEdited.connect(lambda: self._pause.start())

    @property
    def caption(self) -> str:
        unit = self.parameter.unit
        return f"{self.parameter.label} ({unit})" if unit else self.parameter.label

    def show_value(self, value: float | None) -> None:
        if value is None or isinstance(value, Bytes):
            text = "" if value is None else str(value)
        else:
            text = f"{value:.12g}"
        try:
            same = self.value() == value and isinstance(self.value(), Bytes) == isinstance(
                value, Bytes
            )
        except InputError:
            same = False
        if not same:
            self.setText(text)
        self._shown = self.text()

    def value(self) -> Any:
        """None if the field is empty and may be."""
        text = self.text().strip()
        if not text and self.placeholderText():
            return None
        if self._storage:
            return parse_storage(text)
        value = number(text.removesuffix(self.parameter.unit))
        if value != value:
            raise InputError(f"'{text}' is not a number. Give one from {self.parameter.limits}.")
        value = int(value) if value.is_integer() and abs(value) < 1e15 else value
        self.parameter.check(value)
        return value

    def _enter(self) -> None:
        self._pause.stop()
        if self.text() != self._shown:
            self._shown = self.text()
            self.entered.emit()

    def event(self, event: QEvent) -> bool:
        # Once a value is entered, Undo belongs to the project and not to the typing.
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            keys = QKeySequence.StandardKey
            if self.text() == self._shown and (
                event.matches(keys.Undo) or event.matches(keys.Redo)
            ):
                event.ignore()
                return True
        return super().event(event)


class Choice(QComboBox):
    """Options by key. The wheel scrolls the panel, not the options."""

    def __init__(self, name: str, options: dict[str, str] | None = None, hint: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setToolTip(tip(hint) if hint else "")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.offer(options or {})

    def offer(self, options: dict[str, str], chosen: str | None = None) -> None:
        if options != {self.itemData(k): self.itemText(k) for k in range(self.count())}:
            self.clear()
            for key, text in options.items():
                self.addItem(text, key)
            self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 500))
        self.setCurrentIndex(max(self.findData(chosen), 0))

    @property
    def key(self) -> str:
        return str(self.currentData() or "")

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


def button(text: str, pressed: Callable[[], object], hint: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.setToolTip(tip(hint) if hint else "")
    made.clicked.connect(lambda: pressed())
    return made


def _filled(layout: QBoxLayout, parts: Sequence[QWidget | QLayout | None], margin: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(5)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)


def row(*parts: QWidget | QLayout | None, margin: int = 0) -> QHBoxLayout:
    """None is a stretch."""
    _filled(layout := QHBoxLayout(), parts, margin)
    return layout


def column(*parts: QWidget | QLayout | None, margin: int = 0) -> QVBoxLayout:
    _filled(layout := QVBoxLayout(), parts, margin)
    return layout


def form() -> QFormLayout:
    layout = QFormLayout()
    layout.setVerticalSpacing(4)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def boxed(layout: QLayout, look: str = "") -> QFrame:
    frame = QFrame()
    frame.setProperty("look", look)
    frame.setLayout(layout)
    return frame


def scrolling(widget: QWidget, width: int) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(widget)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setMinimumWidth(width)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
    return area
