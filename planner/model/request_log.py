"""The operator's own requests."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from planner.arrays import Array
from planner.model.catalogue import Catalogue


@dataclass(frozen=True, eq=False)
class LogRows:
    """Files by position in the log's catalogue and, if known, where they were asked for."""

    files: Array
    lon: Array | None = None
    lat: Array | None = None
    site_ids: Array | None = None


@dataclass(frozen=True, eq=False)
class RequestLog:
    """`rows()` reads the log again from its start, a part at a time."""

    catalogue: Catalogue
    requests: int
    rows: Callable[[], Iterator[LogRows]]
    warnings: tuple[str, ...] = ()
