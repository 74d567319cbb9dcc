"""A chart on screen. It is drawn off the GUI thread, and shown as an image."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QWidget

from planner.charts.chart import Chart
from planner.io import suffixes
from planner.runtime import libraries
from ui.desktop.state.tasks import Task, TaskRunner, Tell
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.appearance import current_theme
from ui.desktop.widgets.file_export import export_file
from ui.desktop.widgets.wording import without_flags

# With fewer lines of height than this a chart cannot be read, and its tab scrolls instead.
_FEWEST_LINES = 12


def fill_height(layout: QBoxLayout, *views: QWidget) -> None:
    """The views, shown one at a time, take the height that the layout's sentences leave."""
    for view in views:
        layout.setStretchFactor(view, 1)
        view.setMinimumHeight(_FEWEST_LINES * view.fontMetrics().height())


class ChartView(QWidget):
    def __init__(self, runner: TaskRunner, name: str) -> None:
        super().__init__()
        self._runner, self._lane = runner, f"drawing {name}"
        self.chart: Chart | None = None
        self.image: QImage | None = None
        self._placeholder, self._dimmed = "", False
        self._soon = QTimer(self, singleShot=True, interval=80)
        self._soon.timeout.connect(self._draw)
        self.setAccessibleName(name)
        self.setMinimumSize(200, 90)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_chart(self, chart: Chart) -> None:
        self.chart, self._dimmed, self._placeholder = chart, False, "Drawing…"
        self.update()
        self.setAccessibleDescription(chart.title)
        self._soon.start()

    def show_text(self, placeholder: str) -> None:
        self._runner.cancel(self._lane)
        self.chart, self.image, self._placeholder = None, None, without_flags(placeholder)
        self.setAccessibleDescription(self._placeholder)
        self.update()

    def dim(self) -> None:
        self._dimmed = True
        self.update()

    def save(self, bench: Workbench) -> None:
        if not (chart := self.chart):
            return

        def write(path: Path) -> None:
            from planner.charts.chart_drawing import save_chart

            save_chart(chart, path)

        title = "Save the chart, or its numbers as CSV"
        export_file(self, bench, title, chart.title, suffixes.CHARTS, write)

    def _draw(self) -> None:
        chart, theme, ratio = self.chart, current_theme(), self.devicePixelRatioF()
        size = self.width(), self.height()
        if chart is None or not self.isVisible():
            return

        def draw(_tell: Tell) -> QImage:
            libraries.load(libraries.DRAWING)
            from planner.charts.chart_drawing import paint_chart
            from planner.charts.style import picture

            rgba = picture(partial(paint_chart, chart), *size, ratio, theme)
            return QImage(
                rgba.data, rgba.shape[1], rgba.shape[0], QImage.Format.Format_RGBA8888
            ).copy()

        self._runner.start(Task(self._lane, draw, self._show_image, quiet=True), patient=True)

    def _show_image(self, image: QImage) -> None:
        self.image = image
        self.update()

    def paintEvent(self, _event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.paper))
            if self.image is not None:
                painter.setOpacity(0.35 if self._dimmed else 1)
                painter.drawImage(self.rect(), self.image)
            else:
                painter.setPen(QColor(theme.faint))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(20, 0, -20, 0), flags, self._placeholder)

    def resizeEvent(self, _event: QResizeEvent) -> None:
        self._soon.start()

    def showEvent(self, _event: QShowEvent) -> None:
        self._soon.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._soon.start()
