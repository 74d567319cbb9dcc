"""libCacheSim's binary oracleGeneral traces, which have no header."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from planner.io.formats.logs.server_log import Cells, Parse, ServerLog
from planner.io.formats.logs.vectors import as_arrow
from planner.io.formats.sources import Source

# `next` is the number of the next request for the same object, or -1 or the largest integer.
_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
_BLOCK_BYTES = 2**17 * _RECORD.itemsize


def oracle_log(source: Source, head: bytes) -> ServerLog | None:
    """Told by its last field, which in text or in other binary data is not a small number."""
    records = np.frombuffer(head, _RECORD, len(head) // _RECORD.itemsize)
    ahead = records["next"]
    plausible = ((ahead >= -2) & (ahead < 2**40)) | (ahead == np.iinfo(np.int64).max)
    if not (plausible.all() and ahead.any() and records["size"].any()):
        return None

    def parts(only: Sequence[str], _notes: list[str]) -> Iterator[Parse]:
        with source.opener() as stream:
            while block := stream.read(_BLOCK_BYTES):
                yield partial(_parsed, block, only)

    names = ["time", "id", "size"]
    return ServerLog("oracleGeneral", names, lambda _: _parsed(head, names)[0], parts)


def _parsed(block: bytes, only: Sequence[str]) -> tuple[Cells, int]:
    count, left_over = divmod(len(block), _RECORD.itemsize)
    records = np.frombuffer(block, _RECORD, count)
    return {name: as_arrow(records[name]) for name in only}, int(left_over > 0)
