"""The menu of a right click on the map."""

from collections.abc import Callable, Iterable

from PySide6.QtGui import QAction, QGuiApplication
from PySide6.QtWidgets import QMenu

from ui.desktop.map.tools import add_site
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets.icons import icon


def fill_menu(
    menu: QMenu,
    bench: Workbench,
    place: tuple[float, float],
    probe: Callable[[float, float], None],
    *,
    for_sites: list[QAction],
    layers: Iterable[QAction],
    for_view: list[QAction],
) -> None:
    """`for_sites` are offered while some are selected."""
    lon, lat = place
    position = f"{lat:.6f}, {lon:.6f}"
    if len(bench.selection):
        menu.addActions(for_sites)
        menu.addSeparator()
    menu.addAction(icon("crosshairs"), "Probe here", lambda: probe(lon, lat))
    menu.addAction(icon("map-marker-plus"), "Add a site here", lambda: add_site(bench, lon, lat))
    menu.addAction(
        icon("content-copy"),
        f"Copy {position}",
        lambda: QGuiApplication.clipboard().setText(position),
    )
    menu.addSeparator()
    menu.addMenu(icon("layers-outline"), "Show").addActions(list(layers))
    menu.addActions(for_view)
