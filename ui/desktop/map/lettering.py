"""Text on the map. What is written first keeps its place, and nothing is written over it."""

from functools import lru_cache
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QImage, QPainter, QPainterPath, QPen

from planner.charts.themes import Theme
from planner.maps.mercator import View

_CENTRED = Qt.AlignmentFlag.AlignCenter
_HALO_PIXELS = 2


class Look(NamedTuple):
    bold: bool = False
    italic: bool = False
    faint: bool = False
    size: float = 1


CITY, TOWN = Look(bold=True), Look()
REGION, QUIET = Look(italic=True, size=0.88), Look(faint=True, size=0.88)


class Lettering:
    """`written` holds the texts of one frame, each with its box."""

    def __init__(self, painter: QPainter, view: View, theme: Theme) -> None:
        self._painter, self._theme = painter, theme
        self._frame, self._metrics = QRectF(0, 0, view.width, view.height), painter.fontMetrics()
        self._taken: list[QRectF] = []
        self.written: list[tuple[str, QRectF]] = []

    def reserve(self, box: QRectF) -> None:
        self._taken.append(box)

    def claim(self, text: str, box: QRectF) -> bool:
        free = self._frame.contains(box) and not any(map(box.intersects, self._taken))
        if free:
            self._taken.append(box)
            self.written.append((text, box))
        return free

    def plate(self, box: QRectF, opacity: int = 235) -> None:
        """Leaves the pen ready to write on it."""
        paper = QColor(self._theme.paper)
        paper.setAlpha(opacity)
        self._painter.setPen(Qt.PenStyle.NoPen)
        self._painter.setBrush(paper)
        self._painter.drawRoundedRect(box, 4, 4)
        self._painter.setPen(QColor(self._theme.ink))
        self.reserve(box)

    def write(self, box: QRectF, text: str, centred: bool = False) -> None:
        self._painter.drawText(box, _CENTRED if centred else Qt.AlignmentFlag.AlignLeft, text)
        self.written.append((text, box))

    def tag(self, text: str, x: float, y: float, side: int = 0, opacity: int = 175) -> bool:
        """On a plate that is centred on the point, or to its left (-1) or right (1)."""
        width, height = self._metrics.horizontalAdvance(text) + 6, self._metrics.height()
        box = QRectF(x + (side - 1) * width / 2, y - height / 2, width, height)
        if free := self.claim(text, box):
            self.plate(box, opacity)
            self._painter.drawText(box, _CENTRED, text)
        return free

    def name(self, text: str, x: float, y: float, look: Look) -> None:
        """With a halo, centred on the point."""
        if not self._frame.contains(x, y):
            return
        ratio, font = self._painter.device().devicePixelRatioF(), self._painter.font().toString()
        image = _with_halo(text, font, look, ratio, self._theme)
        size = image.deviceIndependentSize()
        # On whole pixels, the letters stay sharp.
        corner = QPointF(round(x - size.width() / 2), round(y - size.height() / 2))
        if self.claim(text, QRectF(corner, size)):
            self._painter.drawImage(corner, image)


@lru_cache(600)
def _with_halo(text: str, face: str, look: Look, ratio: float, theme: Theme) -> QImage:
    """Kept, because stroking letters is too slow for every frame."""
    font = QFont()
    font.fromString(face)
    font.setBold(look.bold)
    font.setItalic(look.italic)
    if font.pointSizeF() > 0:
        font.setPointSizeF(font.pointSizeF() * look.size)
    metrics = QFontMetrics(font)
    width, height = metrics.horizontalAdvance(text) + 2 * _HALO_PIXELS + 2, metrics.height() + 2
    image = QImage(
        round(width * ratio), round(height * ratio), QImage.Format.Format_ARGB32_Premultiplied
    )
    image.setDevicePixelRatio(ratio)
    image.fill(0)
    origin, outline = QPointF(_HALO_PIXELS, metrics.ascent() + 1), QPainterPath()
    outline.addText(origin, font, text)
    halo = QPen(QColor(theme.paper), 2 * _HALO_PIXELS - 0.5)
    halo.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setOpacity(0.92)
        painter.strokePath(outline, halo)
        painter.setOpacity(1)
        painter.fillPath(outline, QColor(theme.faint if look.faint else theme.ink))
    return image
