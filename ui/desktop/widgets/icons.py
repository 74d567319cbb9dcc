"""Icons in the theme's ink, from the Material Design font that QtAwesome ships.

Only that one font is read. Importing QtAwesome loads a dozen, and delays the window by 0.4 s.
"""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QAction, QColor, QIcon, QPainter, QPalette, QPixmap, QRawFont
from PySide6.QtWidgets import QAbstractButton, QApplication, QWidget

Holder = TypeVar("Holder", bound=QAction | QAbstractButton)

_PIXELS = 72


@cache
def _font() -> tuple[QRawFont, dict[str, str]]:
    package = find_spec("qtawesome")
    folder = Path(package.origin if package and package.origin else "").with_name("fonts")
    outlines, names = (next(folder.glob(f"materialdesignicons6*.{end}")) for end in ("ttf", "json"))
    return QRawFont(QByteArray(outlines.read_bytes()), _PIXELS), json.loads(names.read_bytes())


def _pixmap(name: str, colour: QColor) -> QPixmap:
    font, codes = _font()
    glyph = font.glyphIndexesForString(chr(int(codes[name], 16)))[0]
    pixmap = QPixmap(_PIXELS, _PIXELS)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(0, font.ascent())
        painter.fillPath(font.pathForGlyph(glyph), colour)
    return pixmap


def icon(name: str) -> QIcon:
    palette, made = QApplication.palette(), QIcon()
    for group, mode in (
        (QPalette.ColorGroup.Active, QIcon.Mode.Normal),
        (QPalette.ColorGroup.Disabled, QIcon.Mode.Disabled),
    ):
        made.addPixmap(_pixmap(name, palette.color(group, QPalette.ColorRole.ButtonText)), mode)
    return made


def with_icon(holder: Holder, name: str) -> Holder:
    """The icon follows the theme, as long as its holder belongs to the window."""
    holder.setProperty("icon_name", name)
    holder.setIcon(icon(name))
    return holder


def recolour_icons(window: QWidget) -> None:
    holders: list[QAction | QAbstractButton] = [
        *window.findChildren(QAction),
        *window.findChildren(QAbstractButton),
    ]
    for holder in holders:
        if name := holder.property("icon_name"):
            holder.setIcon(icon(name))
