"""`sites` on large synthetic files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import row, table
from benchmarks.side_by_side import cellcache

_MILLION = 10**6


def run() -> None:
    rng = np.random.default_rng(0)
    places = list(
        enumerate(
            zip(
                rng.uniform(6, 15, _MILLION).tolist(),
                rng.uniform(47, 55, _MILLION).tolist(),
                strict=True,
            )
        )
    )
    plain = "".join(f"S{k},{x:.6f},{y:.6f},Site {k}\n" for k, (x, y) in places)
    cells = "".join(
        f"{('LTE', 'GSM', 'UMTS')[k % 3]},{200 + k % 100},1,{k % 5000},"
        f"{k * 97},0,{x:.6f},{y:.6f},1000,7,1,1459692000,1459692000,0\n"
        for k, (x, y) in places
    )
    files = [
        ("id, lon, lat, name", "id,lon,lat,name\n" + plain, 1, []),
        (
            "the same with decimal commas",
            "id;lon;lat;name\n" + plain.replace(",", ";").replace(".", ","),
            1,
            [],
        ),
        ("cell export, 14 columns", cells, 1, []),
        ("cell export, `--where mcc=262`", cells, 1, ["--where", "mcc=262"]),
        ("cell export, `--where mcc=262`", cells, 10, ["--where", "mcc=262"]),
    ]
    table("file", "rows", "sites", "s", "MB")
    with TemporaryDirectory() as folder:
        for label, text, copies, flags in files:
            with (path := Path(folder, "sites.csv")).open("w", encoding="utf-8") as file:
                file.writelines([text] * copies)
            done = cellcache("sites", path, *flags, "--json")
            row(label, f"{done.json['rows']:,}", f"{done.json['sites']:,}", *done.cost)
