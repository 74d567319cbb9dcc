"""View > Basemap. No tiles are shown until the user asks, since requests tell where they look."""

from pathlib import Path

from PySide6.QtWidgets import QInputDialog

from planner.errors import InputError
from ui.desktop.map.tiles import OPENSTREETMAP, FileTiles, ServerTiles, Tiles
from ui.desktop.map.view import MapView
from ui.desktop.state.tasks import TaskRunner
from ui.desktop.widgets import dialogs


class Basemaps:
    """`source` is an address, the path of an MBTiles file, or empty."""

    def __init__(self, map_view: MapView, runner: TaskRunner) -> None:
        self._map, self._runner, self.source = map_view, runner, ""

    @property
    def kind(self) -> str:
        if self.source in ("", OPENSTREETMAP):
            return "osm" if self.source else "none"
        return "server" if "://" in self.source else "file"

    def restore(self) -> None:
        self.use(str(dialogs.settings().value("basemap", "")))

    def use(self, source: str) -> None:
        tiles: Tiles | None = None
        try:
            if "://" in source or "{" in source:
                tiles = ServerTiles(self._map, source)
            elif source:
                tiles = FileTiles(self._map, self._runner, Path(source))
        except InputError as refusal:
            self._runner.refused.emit(str(refusal))
            return
        if tiles:
            tiles.failed.connect(
                lambda cause: self._runner.finished.emit(f"No basemap here: {cause}.")
            )
        self.source = source
        self._map.use_tiles(tiles)
        dialogs.settings().setValue("basemap", source)

    def ask_for_server(self) -> None:
        question = (
            "Address of the tiles, with {z}, {x} and {y}, and {r} where @2x may stand.\nThe "
            "server will see which places you look at."
        )
        known = self.source if self.kind == "server" else "https://"
        address, accepted = QInputDialog.getText(self._map, "Tile server", question, text=known)
        if accepted:
            self.use(address.strip())

    def ask_for_file(self) -> None:
        if path := dialogs.file_to_open(
            self._map, "Open map tiles", "MBTiles (*.mbtiles);;All files (*)"
        ):
            self.use(str(path))
