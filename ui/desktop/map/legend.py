"""The legend, the scale bar and the credits, in the map's lower corners."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from planner.charts.themes import Theme
from planner.maps.mercator import View
from planner.maps.scales import HOLE_COLOUR, HOLE_LABEL, Scale
from planner.maps.ties import LINK_LABEL, RADIO_LABEL, Ties
from planner.model.units import distance
from ui.desktop.map.lettering import Lettering
from ui.desktop.map.marks import draw_tie

_RAMP_PIXELS, _SYMBOL_PIXELS = 170, 20


class Legend:
    def __init__(self, painter: QPainter, view: View, theme: Theme, lettering: Lettering) -> None:
        self._painter, self._view, self._theme, self._lettering = painter, view, theme, lettering
        self._metrics = painter.fontMetrics()
        self._left_taken = 0.0

    def key(self, scale: Scale, ties: Ties | None) -> None:
        line, measure = self._metrics.height() + 2, self._metrics.horizontalAdvance
        colours = dict(scale.classes) | ({HOLE_LABEL: HOLE_COLOUR} if scale.holes else {})
        rows = [*colours, *filter(None, [scale.blank])]
        for text, lines in ((RADIO_LABEL, ties.radio), (LINK_LABEL, ties.links)) if ties else ():
            rows += [text] if len(lines) else []
        titles = scale.title.split("\n")
        ticks = [] if scale.classes else scale.ticks()
        width = max(
            _RAMP_PIXELS,
            *map(measure, titles),
            *(measure(text) + _SYMBOL_PIXELS for text in rows),
            *(len(ticks) * (measure(text) + 8) for _, text in ticks),
        )
        height = line * (len(titles) + len(rows)) + (line + 12 if ticks else 0)
        x, y = 16, self._view.height - height - 14
        self._lettering.plate(QRectF(x - 8, y - 6, width + 16, height + 12))
        self._left_taken = x + width + 8
        for title in titles:
            self._lettering.write(QRectF(x, y, width + 4, line), title)
            y += line
        if ticks:
            ramp = np.ascontiguousarray(scale.ramp())
            image = QImage(ramp.data, len(ramp), 1, QImage.Format.Format_RGBA8888)
            self._painter.drawImage(QRectF(x, y, width, 10), image)
            for along, text in ticks:
                left = x + along * (width - measure(text))
                self._lettering.write(QRectF(left, y + 12, measure(text) + 1, line), text)
            y += line + 12
        for text in rows:
            self._symbol(text, colours.get(text), x, y + line / 2 - 1)
            self._painter.setPen(QColor(self._theme.ink))
            box = QRectF(x + _SYMBOL_PIXELS, y, width - _SYMBOL_PIXELS + 4, line)
            self._lettering.write(box, text)
            y += line

    def _symbol(self, text: str, colour: str | None, x: float, y: float) -> None:
        if colour:
            self._painter.fillRect(QRectF(x + 1, y - 6, 12, 12), QColor(colour))
        elif text in (RADIO_LABEL, LINK_LABEL):
            draw_tie(self._painter, QLineF(x, y, x + 15, y), text == LINK_LABEL, self._theme)
        else:
            self._painter.setPen(QPen(QColor(self._theme.faint), 1))
            self._painter.setBrush(QColor(self._theme.paper))
            self._painter.drawEllipse(QPointF(x + 7, y), 2.8, 2.8)

    def scale_bar(self, credits: list[str]) -> None:
        """The credits share a line if that fits beside the key."""
        line, right, bottom = self._metrics.height(), self._view.width, self._view.height
        room = int(right - self._left_taken - 14)
        if self._metrics.horizontalAdvance(together := " · ".join(credits)) <= room:
            credits = [together]
        for credit in filter(None, credits):
            text = self._metrics.elidedText(credit, Qt.TextElideMode.ElideRight, room)
            width = self._metrics.horizontalAdvance(text) + 10
            self._lettering.plate(box := QRectF(right - width, bottom - line, width, line), 210)
            self._lettering.write(box, text, centred=True)
            bottom -= line
        metres, length = self._view.scale_bar(130)
        box = QRectF(right - length - 24, bottom - line - 18, length + 16, line + 10)
        self._lettering.plate(box, 210)
        self._lettering.write(box.adjusted(0, 0, 0, -8), distance(metres), centred=True)
        self._painter.fillRect(
            QRectF(box.left() + 8, box.bottom() - 7, length, 3), QColor(self._theme.ink)
        )
