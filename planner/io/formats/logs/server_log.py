"""What every format of server log is reduced to: named columns, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from planner.io.formats.logs.vectors import Column

Cells = dict[str, Column]
# Parses a block, on any thread. Gives its cells, and the number of lines that made no sense.
Parse = Callable[[], tuple[Cells, int]]


@dataclass(frozen=True, eq=False)
class ServerLog:
    """`parts(names, notes)` reads the log from its start, for the columns named.

    With `own_names`, the names stand in the file; without, they are ours and the format fixes them.
    """

    format: str
    names: list[str]
    parts: Callable[[Sequence[str], list[str]], Iterator[Parse]]
    own_names: bool = False
