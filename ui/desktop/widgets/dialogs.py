"""Questions to the user."""

import re
import traceback
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from planner.runtime.folders import state_folder

Button = QMessageBox.StandardButton
_FORMATS = {
    ".csv": "CSV",
    ".xlsx": "Excel workbook",
    ".gpkg": "GeoPackage",
    ".geojson": "GeoJSON",
    ".png": "PNG image",
    ".svg": "SVG image",
    ".pdf": "PDF",
    ".cellcache": "Cellcache project",
}
# Sites, layers and logs come under too many names to list, and are told apart by their content.
DATA_FILES = "All files (*);;Cellcache projects (*.cellcache)"


def settings() -> QSettings:
    return QSettings(str(state_folder() / "window.ini"), QSettings.Format.IniFormat)


def file_to_open(parent: QWidget, title: str, kinds: str = DATA_FILES) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(settings().value("folder", "")), kinds)
    if not name:
        return None
    settings().setValue("folder", str(Path(name).parent))
    return Path(name)


def files_to_open(parent: QWidget, title: str) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(settings().value("folder", "")))
    if names:
        settings().setValue("folder", str(Path(names[0]).parent))
    return [Path(name) for name in names]


def file_to_write(parent: QWidget, title: str, stem: str, suffixes: tuple[str, ...]) -> Path | None:
    kinds = {f"{_FORMATS[suffix]} (*{suffix})": suffix for suffix in suffixes}
    proposed = Path(str(settings().value("folder", "")), re.sub(r"[^\w-]+", "-", stem).strip("-"))
    name, kind = QFileDialog.getSaveFileName(parent, title, str(proposed), ";;".join(kinds))
    if not name:
        return None
    path = Path(name)
    settings().setValue("folder", str(path.parent))
    if path.suffix.lower() in suffixes:
        return path
    path = path.with_name(path.name + kinds.get(kind, suffixes[0]))
    question = f"{path.name} already exists. Replace it?"
    replace = not path.exists() or ask(parent, question, Button.Yes | Button.No) == Button.Yes
    return path if replace else None


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str, buttons: Button) -> QMessageBox:
    box = QMessageBox(icon, "Cellcache", text, buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def ask(parent: QWidget, question: str, buttons: Button) -> Button:
    return Button(_box(parent, QMessageBox.Icon.Question, question, buttons).exec())


def pick(parent: QWidget, question: str, choices: list[str]) -> str | None:
    choice, accepted = QInputDialog.getItem(parent, "Cellcache", question, choices, editable=False)
    return choice if accepted else None


def inform(parent: QWidget, text: str) -> None:
    _box(parent, QMessageBox.Icon.NoIcon, text, Button.Ok).open()


def show_crash(parent: QWidget, error: BaseException) -> None:
    """One dialog at a time, since a fault in painting would otherwise open them without end."""
    if any(box.isVisible() for box in parent.findChildren(QMessageBox, "crash")):
        return
    text = (
        f"Something went wrong that should not have ({type(error).__name__}: {error}).\n\nYour "
        "work is still here, and you can save it. Please report this, with the details."
    )
    box = _box(parent, QMessageBox.Icon.Critical, text[:1000], Button.Ok)
    box.setObjectName("crash")
    box.setDetailedText("".join(traceback.format_exception(error)))
    box.open()
