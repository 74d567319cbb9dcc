"""Basemap tiles, from an XYZ server or an MBTiles file. Only tiles on screen are asked for."""

import math
import re
import sqlite3
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from html import unescape
from importlib.metadata import version
from pathlib import Path

from PySide6.QtCore import QDateTime, QIODevice, QObject, QRectF, QTimer, QUrl, Signal
from PySide6.QtGui import QImage, QPainter
from PySide6.QtNetwork import (
    QNetworkAccessManager,
    QNetworkCacheMetaData,
    QNetworkDiskCache,
    QNetworkReply,
    QNetworkRequest,
)

from planner.errors import InputError
from planner.maps.mercator import View
from planner.runtime.folders import cache_folder
from ui.desktop.state.tasks import Task, TaskRunner, Tell

OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
Key = tuple[int, int, int]
_KEPT_TILES, _AT_ONCE, _RETRY_SECONDS, _LARGEST_BYTES = 400, 4, 30, 5_000_000
_TOO_MANY_REQUESTS, _UNAVAILABLE = 429, 503
# Without a Retry-After, the wait doubles from `_RETRY_SECONDS` up to this.
_LONGEST_GUESS_SECONDS = 900
# When each server may be asked again. Choosing the basemap anew does not cut the wait short.
_quiet_until: dict[str, float] = {}


class Tiles(QObject):
    """Subclasses fetch; this keeps and draws. A coarser tile stands in for one still missing."""

    arrived = Signal()
    failed = Signal(str)
    credit = ""
    zooms = (0, 19)
    tile_pixels = 256

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._images: OrderedDict[Key, QImage] = OrderedDict()

    def fetch(self, keys: list[Key]) -> None:
        raise NotImplementedError

    def want(self, view: View, ratio: float) -> None:
        """`ratio` is the screen's pixels to one of the view."""
        keys = dict.fromkeys(key for key, _ in self._covering(view, ratio))
        self.fetch([key for key in keys if key not in self._images])

    def keep(self, key: Key, image: QImage) -> None:
        self._images[key] = image
        while len(self._images) > _KEPT_TILES:
            self._images.popitem(last=False)
        self.arrived.emit()

    def paint(self, painter: QPainter, view: View, ratio: float) -> None:
        for (zoom, x, y), target in self._covering(view, ratio):
            for up in range(min(zoom, 5) + 1):
                image = self._images.get(key := (zoom - up, x >> up, y >> up))
                if image is not None and not image.isNull():
                    self._images.move_to_end(key)
                    side = image.width() / 2**up
                    painter.drawImage(
                        target, image, QRectF(x % 2**up * side, y % 2**up * side, side, side)
                    )
                    break

    def _covering(self, view: View, ratio: float) -> Iterator[tuple[Key, QRectF]]:
        """At the zoom whose pixels are nearest the screen's, if so many tiles can be kept."""
        sharp = round(math.log2(view.scale * ratio / self.tile_pixels))
        left, top, right, bottom = view.bounds
        for zoom in range(min(max(sharp, self.zooms[0]), self.zooms[1]), self.zooms[0] - 1, -1):
            count = 2**zoom
            columns = range(math.floor(left * count), math.ceil(right * count))
            rows = range(max(math.floor(top * count), 0), min(math.ceil(bottom * count), count))
            if len(columns) * len(rows) <= _KEPT_TILES * 0.8:
                break
        else:
            return
        side = view.scale / count
        for x in columns:
            for y in rows:
                corner = (x / count - left) * view.scale, (y / count - top) * view.scale
                yield (zoom, x % count, y), QRectF(*corner, side, side)


class _WeekCache(QNetworkDiskCache):
    """OpenStreetMap asks that tiles be kept as their headers say, or else for seven days."""

    def prepare(self, about: QNetworkCacheMetaData) -> QIODevice:
        if not about.expirationDate().isValid():
            about.setExpirationDate(QDateTime.currentDateTimeUtc().addDays(7))
        return super().prepare(about)


def _seconds_in(retry_after: str) -> float | None:
    """The header holds a number of seconds or a date."""
    if re.fullmatch(r"[0-9]{1,12}", retry_after.strip()):
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return None
    return (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


class ServerTiles(Tiles):
    """An address with {r} gets "@2x" there, for tiles with twice the pixels."""

    def __init__(self, parent: QObject, address: str, credit: str = "") -> None:
        if not re.match(r"https?://[^/]", address) or not all(
            p in address for p in ("{z}", "{x}", "y}")
        ):
            raise InputError(
                "A tile address starts with https:// and holds {z}, {x} and {y}, such as "
                f"{OPENSTREETMAP}"
            )
        super().__init__(parent)
        self._address, self._host = address, QUrl(address.replace("{s}", "a")).host()
        osm = self._host.endswith("openstreetmap.org")
        self.credit = credit or ("© OpenStreetMap contributors" if osm else f"Map: {self._host}")
        self._agent = f"Cellcache/{version('cellcache')} (desktop cache planner)"
        self._network = QNetworkAccessManager(self)
        cache = _WeekCache(self._network)
        cache.setCacheDirectory(str(cache_folder() / "tiles"))
        self._network.setCache(cache)
        self._network.setTransferTimeout(15_000)
        self._wanted: list[Key] = []
        self._replies: dict[Key, QNetworkReply] = {}
        self._failures: dict[Key, float] = {}
        self._server = QUrl(address.replace("{s}", "a")).authority()
        self._guess_seconds = _RETRY_SECONDS
        self._resume = QTimer(self, singleShot=True)
        self._resume.timeout.connect(self._ask)

    def want(self, view: View, ratio: float) -> None:
        self.tile_pixels = 512 if "{r}" in self._address and ratio > 1 else 256
        super().want(view, ratio)

    def fetch(self, keys: list[Key]) -> None:
        recently = time.monotonic() - _RETRY_SECONDS
        self._failures = {key: at for key, at in self._failures.items() if at > recently}
        self._wanted = [
            key for key in keys if key not in self._failures and key not in self._replies
        ]
        for key in self._replies.keys() - set(keys):
            self._replies.pop(key).abort()
        self._ask()

    def _ask(self) -> None:
        if (wait := _quiet_until.get(self._server, 0) - time.monotonic()) > 0:
            self._resume.start(math.ceil(1000 * min(wait, _LONGEST_GUESS_SECONDS)))
            return
        while self._wanted and len(self._replies) < _AT_ONCE:
            zoom, x, y = key = self._wanted.pop(0)
            address = self._address.replace("{r}", "@2x" if self.tile_pixels > 256 else "")
            for name, value in {"z": zoom, "x": x, "y": y, "-y": 2**zoom - 1 - y, "s": "a"}.items():
                address = address.replace(f"{{{name}}}", str(value))
            request = QNetworkRequest(QUrl(address))
            request.setHeader(QNetworkRequest.KnownHeaders.UserAgentHeader, self._agent)
            reply = self._replies[key] = self._network.get(request)
            reply.setReadBufferSize(_LARGEST_BYTES)
            reply.finished.connect(lambda key=key, reply=reply: self._finished(key, reply))

    def _finished(self, key: Key, reply: QNetworkReply) -> None:
        reply.deleteLater()
        if self._replies.get(key) is not reply:
            return
        del self._replies[key]
        answered = reply.error() == QNetworkReply.NetworkError.NoError
        image = QImage.fromData(reply.readAll()) if answered else QImage()
        status = reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute)
        asked = _seconds_in(bytes(reply.rawHeader("Retry-After").data()).decode("latin-1"))
        if status == _TOO_MANY_REQUESTS or (status == _UNAVAILABLE and asked is not None):
            self._wanted.insert(0, key)
            self._hold_off(asked)
        elif image.isNull():
            self._failures[key] = time.monotonic()
            self.failed.emit(f"{self._host} sent {'no image' if answered else 'no tiles'}")
        else:
            self._guess_seconds = _RETRY_SECONDS
            self.keep(key, image)
        self._ask()

    def _hold_off(self, seconds: float | None) -> None:
        now, until = time.monotonic(), _quiet_until.get(self._server, 0)
        if seconds is None:
            # The requests that were under way together count as one refusal.
            if until > now:
                return
            seconds = self._guess_seconds
            self._guess_seconds = min(2 * self._guess_seconds, _LONGEST_GUESS_SECONDS)
        seconds = max(seconds, 1)
        _quiet_until[self._server] = max(until, now + seconds)
        wait = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
        self.failed.emit(f"{self._host} is busy, and will be asked again in {wait}")


class FileTiles(Tiles):
    def __init__(self, parent: QObject, runner: TaskRunner, path: Path) -> None:
        # SQLite wants a Windows network share as a path, not as a host.
        address = re.sub("^file://(?!/)", "file:////", path.resolve().as_uri())
        self._address = f"{address}?mode=ro&immutable=1"
        try:
            with closing(sqlite3.connect(self._address, uri=True)) as database:
                about = dict(database.execute("SELECT name, value FROM metadata"))
                sample = database.execute("SELECT tile_data FROM tiles LIMIT 1").fetchone()
                ends = [
                    database.execute(f"SELECT {end}(zoom_level) FROM tiles").fetchone()[0]
                    for end in ("min", "max")
                ]
        except sqlite3.Error as error:
            raise InputError(
                f"{path.name} is not an MBTiles file ({error}). Choose another."
            ) from None
        if not sample or not isinstance(sample[0], bytes) or QImage.fromData(sample[0]).isNull():
            raise InputError(f"{path.name} holds no pictures. Export it with PNG or JPEG tiles.")
        super().__init__(parent)
        self._runner, self.zooms = runner, (int(ends[0]), int(ends[1]))
        self.tile_pixels = QImage.fromData(sample[0]).width()
        self.credit = unescape(re.sub(r"<[^>]*>", "", str(about.get("attribution") or path.name)))

    def fetch(self, keys: list[Key]) -> None:
        def read(tell: Tell) -> None:
            query = (
                "SELECT tile_data FROM tiles WHERE zoom_level=? AND tile_column=? AND tile_row=?"
            )
            try:
                with closing(sqlite3.connect(self._address, uri=True)) as database:
                    for zoom, x, y in keys:
                        # MBTiles counts its rows from the south.
                        found = database.execute(query, (zoom, x, 2**zoom - 1 - y)).fetchone()
                        tell(((zoom, x, y), QImage.fromData(found[0]) if found else QImage()))
            except sqlite3.Error as error:
                raise InputError(f"the tile file cannot be read ({error})") from None

        if keys:
            task = Task("tiles", read, lambda tile: self.keep(*tile), self.failed.emit, quiet=True)
            self._runner.start(task)
        else:
            self._runner.cancel("tiles")
