"""What every format of server log is reduced to: named columns, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from planner.io.formats.logs.vectors import Column

Cells = dict[str, Column]
# Parses a block, on any thread. Gives its cells, and the number of lines that made no sense.
Parse = Callable[[], tuple[Cells, int]]


@dataclass(frozen=True, eq=False)
class LineFormat:
    """`parse(block, names)` gives the columns named, and the number of lines that made no sense.

    With `own_names`, the names come from the file or the user; without, they are ours.
    """

    name: str
    names: list[str]
    parse: Callable[[bytes, Sequence[str]], tuple[Cells, int]]
    own_names: bool = False

    def of(self, first: bytes, blocks: Callable[[list[str]], Iterator[bytes]]) -> "ServerLog":
        def parts(only: Sequence[str], notes: list[str]) -> Iterator[Parse]:
            return (partial(self.parse, block, only) for block in blocks(notes))

        return ServerLog(self.name, self.names, partial(self.head, first), parts, self.own_names)

    def head(self, block: bytes, most: int) -> Cells:
        """At least the first `most` rows, if the block has so many."""
        *lines, rest = block.split(b"\n", 2 * most)
        cells = self.parse(b"\n".join([*lines, b""]), self.names)[0]
        too_few = rest and min(map(len, cells.values()), default=0) < most
        return self.parse(block, self.names)[0] if too_few else cells


@dataclass(frozen=True, eq=False)
class ServerLog:
    """`head(most)` parses the first rows. `parts(names, notes)` reads the columns named, whole.

    Where a file declares other columns on the way, `parts` yields that stretch as a log.
    """

    format: str
    names: list[str]
    head: Callable[[int], Cells]
    parts: Callable[[Sequence[str], list[str]], Iterator["Parse | ServerLog"]]
    own_names: bool = False
