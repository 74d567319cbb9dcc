"""The live map: it pans, zooms and draws, and hands the left button to the current tool."""

from dataclasses import replace
from typing import Protocol

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QToolTip, QWidget

from planner.arrays import Array
from planner.charts.themes import Theme
from planner.maps.mercator import View, home_view
from planner.model.scenario import Scenario
from ui.desktop.map.painting import MapPainter
from ui.desktop.map.scene import Network, Picture, Scene
from ui.desktop.map.tiles import Tiles
from ui.desktop.widgets.appearance import current_theme
from ui.desktop.widgets.controls import tip

Key = Qt.Key
_SCALES = (200.0, 4e9)
_PICK_PIXELS = 9
_ARROWS = {Key.Key_Left: (1, 0), Key.Key_Right: (-1, 0), Key.Key_Up: (0, 1), Key.Key_Down: (0, -1)}


class Tool(Protocol):
    """What the map hands the left button to."""

    cursor: Qt.CursorShape

    def press(self, point: QPointF, modifiers: Qt.KeyboardModifier) -> None: ...
    def move(self, point: QPointF) -> None: ...
    def release(self, point: QPointF) -> None: ...
    def double_click(self, point: QPointF) -> None: ...
    def confirm(self) -> None: ...
    def abandon(self) -> None: ...
    def paint(self, painter: QPainter, theme: Theme) -> None: ...


class MapView(QWidget):
    """`rested` is emitted when the view has stopped moving."""

    rested = Signal()
    hovered = Signal(float, float)

    def __init__(self) -> None:
        super().__init__()
        self.view = View(0.5, 0.5, 512, 400, 300)
        self.network: Network | None = None
        self.scene: Scene | None = None
        self.picture: Picture | None = None
        self.tiles: Tiles | None = None
        self.tool: Tool | None = None
        self.selection: Array = np.empty(0, np.int64)
        self.dimmed = self.discs = False
        self.notice = ""
        self._at_home = True
        self._grip: QPointF | None = None
        self._rest = QTimer(self, singleShot=True, interval=70)
        self._rest.timeout.connect(self._rested)
        self.setMouseTracking(True)
        self.setMinimumSize(260, 180)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Map")

    def show_network(self, scenario: Scenario | None) -> None:
        before, self.network = self.network, Network(scenario) if scenario else None
        if self._at_home and before and scenario and before.scenario.radius_m != scenario.radius_m:
            self.go_home()
        self.update()

    def go_home(self) -> None:
        if network := self.network:
            size = self.width(), self.height()
            self.set_view(home_view(network.xy, network.scenario.radii_m, *size))
        self._at_home = True

    def go_to(self, sites: Array) -> None:
        if self.network and len(sites):
            margin = 2 * float(self.network.radii(sites).max())
            self.set_view(View.around(self.network.xy[sites], margin, self.width(), self.height()))

    def set_view(self, view: View) -> None:
        scale, y = min(max(view.scale, _SCALES[0]), _SCALES[1]), min(max(view.y, -0.2), 1.2)
        self.view = View(view.x, y, scale, self.width(), self.height())
        self._at_home = False
        self._rest.start()
        self.update()

    def pan(self, right: float, down: float) -> None:
        view = self.view
        self.set_view(replace(view, x=view.x - right / view.scale, y=view.y - down / view.scale))

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        view = self.view
        scale = min(max(view.scale * factor, _SCALES[0]), _SCALES[1])
        middle = QPointF(view.width / 2, view.height / 2)
        shift = (about or middle) - middle
        step = 1 / view.scale - 1 / scale
        self.set_view(
            replace(view, x=view.x + shift.x() * step, y=view.y + shift.y() * step, scale=scale)
        )

    def pixels(self) -> Array:
        return self.view.to_pixels(self.network.xy) if self.network else np.empty((0, 2))

    def site_at(self, point: QPointF) -> int | None:
        away = np.hypot(*(self.pixels() - [point.x(), point.y()]).T)
        return int(away.argmin()) if len(away) and away.min() <= _PICK_PIXELS else None

    def use_tool(self, tool: Tool) -> None:
        if self.tool:
            self.tool.abandon()
        self.tool = tool
        self.setCursor(tool.cursor)
        self.update()

    def use_tiles(self, tiles: Tiles | None) -> None:
        if self.tiles:
            self.tiles.fetch([])
            self.tiles.deleteLater()
        self.tiles = tiles
        if tiles:
            tiles.arrived.connect(self.update)
            tiles.want(self.view)
        self.update()

    def _rested(self) -> None:
        if self.tiles:
            self.tiles.want(self.view)
        self.rested.emit()

    def paintEvent(self, _event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.land))
            frame = MapPainter(painter, self.view, theme)
            if self.tiles:
                painter.setOpacity(0.55 if theme.dark else 1)
                self.tiles.paint(painter, self.view)
            else:
                frame.graticule_lines()
            if self.picture:
                painter.setOpacity((0.62 if self.tiles else 0.92) * (0.45 if self.dimmed else 1))
                frame.picture(self.picture)
            painter.setOpacity(1)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.notice:
                frame.notice(self.notice)
            if self.network:
                frame.sites(self.network, self.scene, self.selection, self.discs)
            if self.scene:
                frame.labels(self.scene.labels)
            if self.tool:
                self.tool.paint(painter, theme)
            if not self.tiles:
                frame.graticule_labels()
            if self.scene:
                frame.legend(self.scene.layer.scale)
            credit = self.network.scenario.sites.credit if self.network else ""
            frame.scale_bar(
                " · ".join(filter(None, [self.tiles.credit if self.tiles else "", credit]))
            )

    def resizeEvent(self, _event: QResizeEvent) -> None:
        if self._at_home:
            self.view = replace(self.view, width=self.width(), height=self.height())
            self.go_home()
        else:
            self.set_view(self.view)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.35 ** (event.angleDelta().y() / 120), event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.tool:
            self.tool.press(event.position(), event.modifiers())
        else:
            self._grip = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        if self._grip is not None:
            self.pan(point.x() - self._grip.x(), point.y() - self._grip.y())
            self._grip = point
        elif self.tool:
            self.tool.move(point)
        self.hovered.emit(*self.view.degrees_at(point.x(), point.y()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None
        if event.button() == Qt.MouseButton.LeftButton and self.tool:
            self.tool.release(event.position())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.tool:
            self.tool.double_click(event.position())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if step := next((step for arrow, step in _ARROWS.items() if arrow == key), None):
            self.pan(80 * step[0], 80 * step[1])
        elif key in (Key.Key_Plus, Key.Key_Equal, Key.Key_Minus):
            self.zoom(1 / 1.5 if key == Key.Key_Minus else 1.5)
        elif key in (Key.Key_Return, Key.Key_Enter) and self.tool:
            self.tool.confirm()
        elif key == Key.Key_Space and self.tool:
            # With the arrows, this lets every tool be used without a mouse.
            middle = QPointF(self.width() / 2, self.height() / 2)
            self.tool.press(middle, event.modifiers())
            self.tool.release(middle)
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            site = self.site_at(QPointF(event.pos()))
            QToolTip.showText(
                event.globalPos(), "" if site is None else tip(self.describe(site)), self
            )
            return True
        return super().event(event)

    def describe(self, site: int) -> str:
        if not self.network:
            return ""
        sites, scene = self.network.scenario.sites, self.scene
        lines = [str(sites.ids[site]) + " (switched off)" * bool(sites.values("off")[site])]
        if scene and scene.scenario.sites.ids is sites.ids and not scene.layer.scale.classes:
            scale, value = scene.layer.scale, float(scene.layer.at_sites[site])
            lines += [f"{scale.title}: {scale.label(value)}"] if np.isfinite(value) else []
        return "\n".join(lines)
