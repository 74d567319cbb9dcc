"""The land, the water and the towns under the data. They need no network."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen

from planner.charts.themes import Theme
from planner.maps.land import land_in
from planner.maps.mercator import View
from planner.maps.towns import Town, towns_in
from ui.desktop.map.scene import Picture, canvas_view, draw_land_lines, polygon_of, widened
from ui.desktop.state.tasks import Task, TaskRunner


@dataclass(frozen=True, eq=False)
class Surroundings:
    """There is no `picture` where all is land."""

    picture: Picture | None
    towns: list[Town]


class Backdrop(QObject):
    """Draws the surroundings of the last view asked for, once it has a runner."""

    drawn = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.shown = Surroundings(None, [])
        # The window and a dialog may each have a map.
        self._lane = f"backdrop {id(self)}"
        self._runner: TaskRunner | None = None
        self._wanted: tuple[View, float, Theme] | None = None

    def start(self, runner: TaskRunner) -> None:
        if self._runner is None:
            self._runner = runner
            self._draw()

    def stop(self) -> None:
        """Before the map goes, if its runner lives on."""
        if self._runner:
            self._runner.cancel(self._lane)
        self._runner = None

    def want(self, view: View, sharpness: float, theme: Theme) -> None:
        if (view, sharpness, theme) != self._wanted:
            self._wanted = view, sharpness, theme
            self._draw()

    def _draw(self) -> None:
        if self._runner and (wanted := self._wanted):
            task = Task(self._lane, lambda _: surroundings_of(*wanted), self._show, quiet=True)
            self._runner.start(task)

    def _show(self, surroundings: Surroundings) -> None:
        self.shown = surroundings
        self.drawn.emit()


def surroundings_of(view: View, sharpness: float, theme: Theme) -> Surroundings:
    wide = widened(view)
    land, towns = land_in(wide), towns_in(wide)
    if not land.opacity:
        return Surroundings(None, towns)
    canvas = canvas_view(wide, sharpness)
    image = QImage(canvas.width, canvas.height, QImage.Format.Format_RGB32)
    image.fill(QColor(theme.land))
    # With the frame as one more ring, an odd number of rings holds the water.
    water = QPainterPath()
    water.addRect(-20, -20, wide.width + 40, wide.height + 40)
    for shore in land.shores:
        water.addPolygon(polygon_of(shore))
    with QPainter(image) as painter:
        painter.scale(canvas.scale / wide.scale, canvas.scale / wide.scale)
        painter.setOpacity(land.opacity)
        painter.fillPath(water, QColor(theme.water))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(theme.water), 1, Qt.PenStyle.SolidLine))
        for river in land.rivers:
            painter.drawPolyline(polygon_of(river))
        draw_land_lines(painter, land, theme.shore, theme.faint)
    return Surroundings(Picture(canvas, image), towns)
