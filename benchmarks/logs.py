"""Reading and replaying synthetic logs."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.measuring import row, table
from benchmarks.side_by_side import cellcache
from planner.geometry.layouts import generate_sites
from planner.io.writers.site_export import write_sites

_MILLION = 10**6
_START, _MONTH = 1_767_225_600, 30 * 86400
_LINES = {
    "CSV": "{time},{url},{site}",
    "combined": '192.0.2.7 - - [{date} +0000] "GET {url} HTTP/1.1" 200 {size} "-" "Example/1.0"',
    "Squid": "{time}.000 12 192.0.2.7 TCP_HIT/200 {size} GET {url} - HIER_NONE/- video/mp4",
    "HAProxy": "192.0.2.7:4711 [{date}] fe be/s1 0/0/0/7/7 200 {size} - - ---- 5/4/0/1/0 0/0 "
    '"GET {url} HTTP/1.1"',
    "JSON lines": '{"timestamp":{time},"url":"{url}","status":200,"bytes":{size}}',
}


def run() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        replay(folder)
        reading(folder)


def replay(folder: Path) -> None:
    sites, log = folder / "sites.csv", folder / "log.csv"
    network = generate_sites(20, 4400, 4400)
    write_sites(network, sites)
    write_log(log, "CSV", 5 * _MILLION, network.ids.tolist())
    done = cellcache("simulate", sites, "--capacity", 100, "--warmup", 0, "--json", "--trace", log)
    table("`simulate`", "s", "MB", "miss")
    row("5 million rows", *done.cost, done.json["miss"])


def reading(folder: Path) -> None:
    table("`log`", "requests", "files", "s", "MB")
    for kind, millions, servers in (
        *((kind, 5, 1) for kind in _LINES),
        ("combined", 1, 300),
        ("JSON lines", 1, 300),
        ("CSV", 50, 1),
        ("CSV", 50, 10),
    ):
        (logs := folder / f"{millions}M {kind} in {servers}").mkdir()
        paths = [logs / f"server-{k}.log" for k in range(servers)]
        for seed, path in enumerate(paths):
            write_log(path, kind, millions * _MILLION // servers, ["a", "b"], seed)
        done = cellcache("log", logs, "--json")
        label = kind if servers == 1 else f"{kind}, merged from {servers} servers"
        row(label, f"{done.json['requests']:,}", f"{done.json['files']:,}", *done.cost)
        for path in paths:
            path.unlink()


def write_log(path: Path, kind: str, requests: int, sites: list[str], seed: int = 0) -> None:
    """A month of requests for a million files, by Zipf's law with exponent 0.8."""
    with path.open("wb") as file:
        if kind == "CSV":
            file.write(b"time,url,site_id\n")
        for fields in _fields(requests, sites, seed, "{date}" in _LINES[kind]):
            pieces = _LINES[kind]
            for name in fields:
                pieces = pieces.replace(f"{{{name}}}", f"\0{name}\0")
            parts = [fields.get(piece, piece) for piece in f"{pieces}\n".split("\0")]
            lines = pc.binary_join_element_wise(*parts, "")
            file.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])


@cache
def _urls() -> Any:
    return pa.array([f"https://cdn.example.com/video/{k:07}/720p.mp4" for k in range(_MILLION)])


def _fields(requests: int, sites: list[str], seed: int, dated: bool) -> Iterator[dict[str, Any]]:
    rng = np.random.default_rng(seed)
    shares = np.cumsum(np.arange(1.0, _MILLION + 1) ** -0.8)
    for start in range(0, requests, _MILLION):
        rows = np.arange(start, min(start + _MILLION, requests))
        files = np.searchsorted(shares, rng.random(len(rows)) * shares[-1])
        times = pa.array(_START + rows * _MONTH // requests)
        fields = {
            "time": times.cast(pa.string()),
            "url": _urls().take(files),
            "site": pa.array(sites).take(rng.integers(len(sites), size=len(rows))),
            "size": pa.array(10_000 + files * 7919 % _MILLION).cast(pa.string()),
        }
        if dated:
            fields["date"] = pc.strftime(times.cast(pa.timestamp("s")), "%d/%b/%Y:%H:%M:%S")
        yield fields
