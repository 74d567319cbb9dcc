"""What every format is first reduced to: numbered rows of text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from planner.arrays import Array
from planner.io.formats.spelling import as_text
from planner.runtime.progress import stop_if_cancelled

if TYPE_CHECKING:
    from planner.io.formats.arrow import ArrowRows

Batch: TypeAlias = "tuple[Array, list[list[str]] | ArrowRows]"
_BATCH_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Records:
    """`batches()` starts again each time. Map formats give `names`, and a shape per row."""

    name: str
    batches: Callable[[], Iterator[Batch]]
    unit: str = "line"
    names: list[str] | None = None
    shapes: Array | None = None
    crs: str | None = None
    notes: list[str] = field(default_factory=list)


# The sheets or layers of a file by name, likeliest first. Each is read when it is called.
Parts = dict[str, Callable[[], Records]]


def batches_of(rows: list[list[object]]) -> Callable[[], Iterator[Batch]]:
    def batches() -> Iterator[Batch]:
        for start in range(0, len(rows), _BATCH_ROWS):
            stop_if_cancelled()
            part = [[as_text(cell) for cell in row] for row in rows[start : start + _BATCH_ROWS]]
            yield start + 1 + np.arange(len(part)), part

    return batches


def features(
    name: str, properties: list[dict[str, object]], shapes: Array | None, crs: str | None
) -> Records:
    names = list(dict.fromkeys(key for row in properties for key in row))
    rows = [[row.get(key) for key in names] for row in properties]
    return Records(name, batches_of(rows), "feature", names, shapes, crs)
