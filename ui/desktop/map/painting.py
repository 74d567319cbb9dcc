"""Drawing the sites, the legend and the other things that give the map its bearings."""

from itertools import product

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from planner.arrays import Array
from planner.charts.themes import Theme
from planner.maps.mercator import View
from planner.maps.outlines import Label, graticule, rings_of
from planner.maps.scales import HOLE_COLOUR, HOLE_LABEL, Scale
from planner.model.units import distance
from ui.desktop.map.scene import Network, Picture, Scene, polygon_of

# Beyond these counts on screen, sites become plain pixels, and discs and names are left out.
_MOST_DOTS, _MOST_DISCS, _MOST_NAMES = 900, 250, 45
_CENTRED = Qt.AlignmentFlag.AlignCenter


class MapPainter:
    """Draws one frame."""

    def __init__(self, painter: QPainter, view: View, theme: Theme) -> None:
        self.painter, self.view, self.theme = painter, view, theme
        self._metrics, self._taken = painter.fontMetrics(), list[QRectF]()

    def picture(self, picture: Picture) -> None:
        left, top, right, bottom = picture.view.bounds
        corners = self.view.to_pixels(np.array([[left, top], [right, bottom]])).tolist()
        self.painter.drawImage(QRectF(QPointF(*corners[0]), QPointF(*corners[1])), picture.image)

    def graticule_lines(self) -> None:
        columns, rows = graticule(self.view)
        self.painter.setPen(QColor(self.theme.grid))
        for x, _ in columns:
            self.painter.drawLine(int(x), 0, int(x), self.view.height)
        for y, _ in rows:
            self.painter.drawLine(0, int(y), self.view.width, int(y))

    def graticule_labels(self) -> None:
        columns, rows = graticule(self.view)
        self.painter.setPen(QColor(self.theme.faint))
        for x, text in columns:
            self.painter.drawText(QPointF(x + 4, self._metrics.ascent() + 2), text)
        for y, text in rows:
            if y > 36:
                self.painter.drawText(QPointF(4, y - 4), text)

    def sites(self, network: Network, scene: Scene | None, selection: Array, discs: bool) -> None:
        sites, view = network.scenario.sites, self.view
        coloured = scene if scene and scene.scenario.sites.ids is sites.ids else None
        pixels = view.to_pixels(network.xy)
        x, y = pixels.T
        on_screen = (x > -8) & (x < view.width + 8) & (y > -8) & (y < view.height + 8)
        shown = coloured.order[on_screen[coloured.order]] if coloured else np.flatnonzero(on_screen)
        off, chosen = sites.values("off"), selection[on_screen[selection]]
        colours = coloured.colours[shown] if coloured else np.zeros(len(shown), np.uint32)
        if len(shown) > _MOST_DOTS:
            colours[colours == 0] = QColor(self.theme.faint).rgba()
            self._specks(x[shown], y[shown], colours, 3 if len(shown) < 8000 else 2)
        else:
            if discs and len(shown) <= _MOST_DISCS:
                self._discs(network, shown[~off[shown]], pixels, QColor(self.theme.faint), 1)
            large = bool(coloured and coloured.layer.field is None)
            size = (5.5 if large else 3.6) * (1 if len(shown) < 400 else 0.75)
            self._dots(pixels[shown[~off[shown]]], colours[~off[shown]], size)
        self._crosses(pixels[np.flatnonzero(off & on_screen)[:_MOST_DOTS]])
        self._selection(network, chosen, pixels)
        if len(shown) <= _MOST_NAMES:
            for site in shown.tolist():
                self._tag(str(sites.ids[site])[-24:], x[site], y[site] - 15)

    def _selection(self, network: Network, chosen: Array, pixels: Array) -> None:
        accent = QColor(self.theme.accent)
        if len(chosen) > _MOST_DISCS:
            self._specks(
                pixels[chosen, 0],
                pixels[chosen, 1],
                np.full(len(chosen), accent.rgba(), np.uint32),
                3,
            )
            return
        if len(chosen) <= 3:
            self._discs(network, chosen, pixels, accent, 1.6)
        self.painter.setBrush(Qt.BrushStyle.NoBrush)
        for colour, width in ((QColor(self.theme.paper), 4.5), (accent, 2.5)):
            self.painter.setPen(QPen(colour, width))
            for x, y in pixels[chosen].tolist():
                self.painter.drawEllipse(QPointF(x, y), 7.5, 7.5)

    def _specks(self, x: Array, y: Array, colours: Array, side: int) -> None:
        width, height, edge = self.view.width + 24, self.view.height + 24, 8
        raster = np.zeros(width * height, np.uint32)
        places = (y + edge).astype(np.int64) * width + (x + edge).astype(np.int64)
        for down, across in product(range(side), repeat=2):
            raster[places + (down * width + across)] = colours
        image = QImage(raster.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
        self.painter.drawImage(-edge - side // 2, -edge - side // 2, image)

    def _dots(self, pixels: Array, colours: Array, size: float) -> None:
        self.painter.setPen(QPen(QColor("#1d232b" if not self.theme.dark else "#0d1013"), 1))
        for (x, y), colour in zip(pixels.tolist(), colours.tolist(), strict=True):
            self.painter.setBrush(QColor.fromRgba(colour or 0xFFFFFFFF))
            radius = size if colour else min(size, 2.8)
            self.painter.drawEllipse(QPointF(x, y), radius, radius)

    def _crosses(self, pixels: Array) -> None:
        for colour, width in ((self.theme.paper, 4), (self.theme.ink, 2)):
            self.painter.setPen(QPen(QColor(colour), width))
            for x, y in pixels.tolist():
                self.painter.drawLine(QPointF(x - 4, y - 4), QPointF(x + 4, y + 4))
                self.painter.drawLine(QPointF(x - 4, y + 4), QPointF(x + 4, y - 4))

    def _discs(
        self, network: Network, sites: Array, pixels: Array, colour: QColor, width: float
    ) -> None:
        footprints = network.scenario.sites.footprints
        self.painter.setPen(QPen(colour, width))
        self.painter.setBrush(Qt.BrushStyle.NoBrush)
        radii = (network.radii(sites) * self.view.scale).tolist()
        for site, radius in zip(sites.tolist(), radii, strict=True):
            if footprints is not None and footprints[site] is not None:
                for ring in rings_of(footprints[site : site + 1], network.centre_lon):
                    self.painter.drawPolyline(
                        polygon_of(self.view.to_pixels(ring[:: 1 + len(ring) // 200]))
                    )
            elif 4 < radius < 3000:
                self.painter.drawEllipse(QPointF(*pixels[site]), radius, radius)

    def labels(self, labels: list[Label]) -> None:
        for label in labels[:300]:
            if label.room * self.view.scale > 0.6 * self._metrics.horizontalAdvance(label.text):
                self._tag(label.text[:40], *self.view.to_pixels(label.xy).tolist())

    def _tag(self, text: str, x: float, y: float) -> None:
        """Left out if it would cover an earlier one."""
        width, height = self._metrics.horizontalAdvance(text) + 6, self._metrics.height()
        box = QRectF(x - width / 2, y - height / 2, width, height)
        inside = 0 < x < self.view.width and 0 < y < self.view.height
        if inside and not any(box.intersects(other) for other in self._taken):
            self._taken.append(box)
            self._plate(box, 175)
            self.painter.drawText(box, _CENTRED, text)

    def _plate(self, box: QRectF, opacity: int = 235) -> None:
        paper = QColor(self.theme.paper)
        paper.setAlpha(opacity)
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(paper)
        self.painter.drawRoundedRect(box, 4, 4)
        self.painter.setPen(QColor(self.theme.ink))

    def legend(self, scale: Scale) -> None:
        painter, line, measure = (
            self.painter,
            self._metrics.height() + 2,
            self._metrics.horizontalAdvance,
        )
        classes = [*scale.classes, *[(HOLE_LABEL, HOLE_COLOUR)] * scale.holes]
        width = max(170, measure(scale.title), *(measure(text) + 18 for text, _ in classes))
        height = line * (1 + len(classes)) + (0 if scale.classes else line + 12)
        x, y = 16, self.view.height - height - 14
        self._plate(QRectF(x - 8, y - 6, width + 16, height + 12))
        painter.drawText(QRectF(x, y, width + 4, line), scale.title)
        y += line
        if not scale.classes:
            ramp = np.ascontiguousarray(scale.ramp())
            painter.drawImage(
                QRectF(x, y, width, 10),
                QImage(ramp.data, len(ramp), 1, QImage.Format.Format_RGBA8888),
            )
            for along, text in scale.ticks():
                painter.drawText(
                    QRectF(x + along * (width - measure(text)), y + 12, width, line), text
                )
            y += line + 12
        for text, colour in classes:
            painter.fillRect(QRectF(x, y + line / 2 - 7, 12, 12), QColor(colour))
            painter.drawText(QRectF(x + 18, y, width, line), text)
            y += line

    def scale_bar(self, credit: str) -> None:
        line, right, bottom = self._metrics.height(), self.view.width, self.view.height
        if credit := self._metrics.elidedText(credit, Qt.TextElideMode.ElideRight, right - 230):
            width = self._metrics.horizontalAdvance(credit) + 10
            self._plate(box := QRectF(right - width, bottom - line, width, line), 210)
            self.painter.drawText(box, _CENTRED, credit)
            bottom -= line
        metres, length = self.view.scale_bar(130)
        box = QRectF(right - length - 24, bottom - line - 18, length + 16, line + 10)
        self._plate(box, 210)
        self.painter.drawText(box.adjusted(-20, 0, 20, -8), _CENTRED, distance(metres))
        self.painter.fillRect(
            QRectF(box.left() + 8, box.bottom() - 7, length, 3), QColor(self.theme.ink)
        )

    def notice(self, text: str) -> None:
        self._tag(text, self.view.width / 2, 2.2 * self._metrics.height())
