import sqlite3
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QBuffer, QPoint
from PySide6.QtGui import QColor, QImage

from tests.networks import serving, sites_at, town


def png(colour):
    image, buffer = QImage(256, 256, QImage.Format.Format_RGB32), QBuffer()
    image.fill(QColor(colour))
    image.save(buffer, "PNG")
    return buffer.data().data()


def corner(user):
    return user.map.grab().toImage().pixelColor(user.map.width() - 3, 3).name()


def test_tiles_come_only_on_request_by_the_usage_rules(user):
    window, tile = user.start().window, png("#00ff00")
    user.command("Light")
    assert user.map.tiles is None
    with serving(lambda _: (200, tile)) as (address, requests):
        window.basemaps.use(address + "{z}/{x}/{y}.png")
        user.until(lambda: corner(user) == "#00ff00" and not user.map.tiles._replies)
        asked = len(requests)
        assert asked <= (user.map.width() // 181 + 2) * (user.map.height() // 181 + 2)
        assert requests[0][1]["User-Agent"].startswith("Cellcache/")
        zoom, x, y = np.array([path[1:-4].split("/") for path, _ in requests], int).T
        assert (
            np.abs(
                np.column_stack([x, y]).mean(axis=0)
                + 0.5
                - 2.0 ** zoom[0] * np.array([user.map.view.x, user.map.view.y])
            ).max()
            < 1
        )

        window.basemaps.use(window.basemaps.source)
        user.until(lambda: corner(user) == "#00ff00" and not user.map.tiles._replies)
        assert len(requests) == asked


def test_a_stalled_server_does_not_hold_up_the_map(user):
    window, released = user.start().window, threading.Event()
    with serving(lambda _: (released.wait(60), (503, b""))[1]) as (address, requests):
        window.basemaps.use(address + "{z}/{x}/{y}")
        user.until(lambda: requests)
        before = user.site(0)
        user.drag(QPoint(5, 5), QPoint(45, 5))
        assert user.site(0) == before + QPoint(40, 0)
        assert user.wait().miss > 0
        released.set()
        user.until(lambda: "No basemap" in window.status.message.text())


def test_mbtiles_rows_count_from_the_south(user):
    window = user.start().window
    user.command("Light")
    with closing(sqlite3.connect(user.folder / "a #1.mbtiles")) as database, database:
        database.executescript(
            "CREATE TABLE metadata (name, value); CREATE TABLE map (zoom_level, "
            "tile_column, tile_row, tile_data);"
            "CREATE VIEW tiles AS SELECT * FROM map;"
            "INSERT INTO metadata VALUES ('attribution', '<a href=x>&copy; Town</a>');"
        )
        database.executemany(
            "INSERT INTO map VALUES (1, 1, ?, ?)", [(1, png("#0000ff")), (0, png("#ff0000"))]
        )
    user.command("MBTiles file", "a #1.mbtiles")
    user.until(lambda: corner(user) == "#0000ff")
    assert user.map.tiles.credit == "© Town"
    window.basemaps.use(__file__)
    assert "not an MBTiles file" in window.banner.text.text()


def test_the_scale_bar_is_true_and_the_antimeridian_is_no_edge(user):

    user.start(replace(town(), sites=sites_at([(-500, 0), (500, 0)], centre=(180, 60))))
    metres, pixels = user.map.view.scale_bar(130)
    assert (user.site(1) - user.site(0)).x() * metres / pixels == pytest.approx(1000, rel=0.005)
    assert user.map.rect().contains(user.site(0))
