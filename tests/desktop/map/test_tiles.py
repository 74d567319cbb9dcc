import threading
import time
from contextlib import contextmanager
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from PySide6.QtCore import QBuffer, QObject
from PySide6.QtGui import QImage, QPainter

from planner.maps.mercator import View
from ui.desktop.map import tiles
from ui.desktop.map.tiles import ServerTiles

# The sixteen tiles of zoom 2.
WORLD = View(0.5, 0.5, 1024, 1024, 1024)


@pytest.fixture
def owner(qtbot, monkeypatch, tmp_path):
    monkeypatch.setattr(tiles, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(tiles, "_quiet_until", {})
    owner = QObject()
    yield owner
    for source in owner.findChildren(ServerTiles):
        source.fetch([])
    owner.deleteLater()


def stripes():
    """A tile whose columns are black and white in turn."""
    image, buffer = (
        QImage(b"\x00\xff" * 128 * 256, 256, 256, QImage.Format.Format_Grayscale8),
        QBuffer(),
    )
    image.save(buffer, "PNG")
    return buffer.data().data()


@contextmanager
def server(refusal=lambda: None):
    """On loopback. It sends a tile unless `refusal` gives a status and a Retry-After."""
    asked, tile = [], stripes()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            asked.append((time.monotonic(), self.path))
            status, retry_after = refusal() or (200, None)
            self.send_response(status)
            if retry_after:
                self.send_header("Retry-After", retry_after)
            body = tile if status == 200 else b""
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        http.handle_error = lambda *_: None
        thread = threading.Thread(target=http.serve_forever, args=[0.02])
        thread.start()
        try:
            yield f"http://127.0.0.1:{http.server_port}/{{z}}/{{x}}/{{y}}", asked
        finally:
            http.shutdown()
            thread.join()


def test_after_too_many_requests_the_tiles_come_by_themselves_when_allowed(qtbot, owner):
    refusals = iter([(429, "1")] * 4)
    with server(lambda: next(refusals, None)) as (address, asked):
        source, arrived = ServerTiles(owner, address), []
        source.arrived.connect(lambda: arrived.append(1))
        source.want(WORLD, 1)
        qtbot.waitUntil(lambda: len(arrived) == 16, timeout=20_000)
    assert len(asked) == 20
    assert asked[4][0] - asked[0][0] >= 1


@pytest.mark.parametrize(
    ("status", "retry_after", "wait"),
    [
        (429, lambda: "3600", "60 minutes"),
        (503, lambda: formatdate(time.time() + 7210, usegmt=True), "120 minutes"),
        (429, lambda: None, "30 s"),
        (429, lambda: "soon", "30 s"),
    ],
)
def test_neither_panning_nor_choosing_the_server_again_cuts_a_wait_short(
    qtbot, owner, status, retry_after, wait
):
    with server(lambda: (status, retry_after())) as (address, asked):
        source, said = ServerTiles(owner, address), []
        source.failed.connect(said.append)
        source.want(WORLD, 1)
        qtbot.waitUntil(lambda: not source._replies, timeout=20_000)
        source.want(View(0.3, 0.3, 9000, 800, 600), 1)
        ServerTiles(owner, address).want(WORLD, 1)
        qtbot.wait(150)
    assert len(asked) == 4
    assert said[0] == f"127.0.0.1 is busy, and will be asked again in {wait}"


def test_at_scale_two_each_pixel_of_a_tile_is_one_of_the_screen(qtbot, owner):
    view = View(0.5, 0.5, 512, 256, 256)
    with server() as (address, asked):
        source = ServerTiles(owner, address)
        source.want(view, 2)
        qtbot.waitUntil(lambda: len(source._images) == 4, timeout=20_000)
        assert {path[1] for _, path in asked} == {"2"}
        ServerTiles(owner, address + "{r}.png").want(view, 2)
        qtbot.waitUntil(lambda: len(asked) == 8, timeout=20_000)
    assert "/1/0/0@2x.png" in [path for _, path in asked]
    screen = QImage(512, 512, QImage.Format.Format_RGB32)
    screen.setDevicePixelRatio(2)
    with QPainter(screen) as painter:
        source.paint(painter, view, 2)
    assert [screen.pixelColor(x, 300).red() for x in range(300, 304)] == [0, 255, 0, 255]
