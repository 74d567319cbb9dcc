"""The light and dark looks of the window."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtWidgets import QApplication, QWidget

from planner.charts.themes import DARK, LIGHT, Theme
from ui.desktop.widgets.icons import recolour_icons


def theme_called(name: str) -> Theme:
    """Any name but "light" and "dark" follows the system."""
    system_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    return {"light": LIGHT, "dark": DARK}.get(name, DARK if system_dark else LIGHT)


def current_theme() -> Theme:
    return DARK if QApplication.palette().base().color().lightness() < 128 else LIGHT


def apply_theme(window: QWidget, theme: Theme) -> None:
    chrome, raised = ("#292f37", "#363e48") if theme.dark else ("#f6f7f9", "#fcfcfd")
    palette, role = QPalette(QColor(raised), QColor(chrome)), QPalette.ColorRole
    for colour, roles in (
        (theme.ink, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.paper, (role.Base, role.ToolTipBase, role.HighlightedText)),
        (chrome, (role.AlternateBase,)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        (theme.faint, (role.PlaceholderText,)),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(
            QPalette.ColorGroup.Disabled, one, QColor("#78818c" if theme.dark else "#a0a8b2")
        )
    QApplication.setPalette(palette)
    recolour_icons(window)
    tint = QColor(theme.accent)
    wash = f"rgba({tint.red()}, {tint.green()}, {tint.blue()}, 45)"
    window.setStyleSheet(f"""
        QLabel[look="heading"] {{ font-weight: 600; color: {theme.accent}; padding-top: 5px; }}
        QLabel[look="figure"] {{ font-size: 21pt; font-weight: 600; }}
        QLabel[look="strong"] {{ font-weight: 600; }}
        QLabel[look="note"] {{ color: {theme.faint}; }}
        QLabel[look="problem"] {{ color: {theme.warning}; }}
        QFrame[look="card"] {{
            background: {theme.paper}; border: 1px solid {theme.grid}; border-radius: 6px; }}
        QFrame[look="banner"] {{ background: {wash}; }}
        QToolBar {{ border: 0; border-bottom: 1px solid {theme.grid}; padding: 2px; spacing: 1px; }}
        QToolBar QToolButton {{
            padding: 3px 5px; border: 1px solid transparent; border-radius: 4px; }}
        QToolBar QToolButton:hover, QToolBar QToolButton:focus {{ border-color: {theme.faint}; }}
        QToolBar QToolButton:checked {{ background: {wash}; border-color: {theme.accent}; }}
        QCheckBox::indicator:unchecked, QTableView::indicator:unchecked {{
            border: 1px solid {theme.faint}; border-radius: 2px; background: {theme.paper}; }}
        QToolButton::menu-indicator {{ image: none; width: 0; }}
    """)


def app_icon() -> QIcon:
    """Three overlapping cells."""
    pixmap = QPixmap(128, 128)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setOpacity(0.8)
        for method, x, y in (("site-specific", 64, 42), ("average", 41, 84), ("per-cache", 87, 84)):
            painter.setBrush(QColor(LIGHT.colour_of(method)))
            painter.drawEllipse(QPointF(x, y), 39, 39)
    return QIcon(pixmap)
