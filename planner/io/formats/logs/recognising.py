"""Telling a server's log by its content."""

from contextlib import closing

from planner.io.formats.logs.json_lines import json_log
from planner.io.formats.logs.lines import blocks_of
from planner.io.formats.logs.oracle import oracle_log
from planner.io.formats.logs.server_log import ServerLog
from planner.io.formats.logs.text_logs import text_log
from planner.io.formats.sources import Source

_LINES_LOOKED_AT = 200


def server_log(source: Source) -> ServerLog | None:
    """None for a table, and for anything else."""
    if source.kind not in ("text", "json"):
        return None
    with source.opener() as stream:
        if binary := oracle_log(source, stream.read(4096)):
            return binary
    with closing(blocks_of(source, [], 1)) as blocks:  # type: ignore[type-var]
        first = next(filter(bytes.strip, blocks), b"")
    lines = first.lstrip().split(b"\n", _LINES_LOOKED_AT)[:_LINES_LOOKED_AT]
    head = [line.decode().strip() for line in lines if line.strip()]
    return json_log(source, head) or text_log(source, head)
