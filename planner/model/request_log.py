"""The operator's own requests."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from planner.arrays import Array
from planner.model.catalogue import Catalogue


@dataclass(frozen=True, eq=False)
class LogRows:
    """Consecutive requests. Every part of one log has the same fields set.

    `files` are positions in the log's catalogue, `sites` positions in its `site_ids`, and `times`
    Unix seconds. `sizes` are the bytes that each row tells of, or 0; the catalogue has the largest.
    """

    files: Array
    times: Array | None = None
    lon: Array | None = None
    lat: Array | None = None
    sites: Array | None = None
    sizes: Array | None = None


@dataclass(frozen=True, eq=False)
class RequestLog:
    """`rows()` yields the requests in order of time, a part at a time, as often as it is called.

    The catalogue is ordered by the counts of the whole log, so a file's position tells of its
    future. `first_seen` does not: it numbers the files in the order of their first requests.
    `start` and `end` are the first and last time, or None for a log without times. `columns`
    names the column taken for each role, and `skipped` counts the rows left out, by reason.
    `sources` names the files that were read. Unless `zoned`, times were assumed to be UTC.
    """

    catalogue: Catalogue
    requests: int
    rows: Callable[[], Iterator[LogRows]]
    first_seen: Array
    warnings: tuple[str, ...] = ()
    start: float | None = None
    end: float | None = None
    site_ids: Array | None = None
    format: str = "table"
    columns: Mapping[str, str] = field(default_factory=dict)
    skipped: Mapping[str, int] = field(default_factory=dict)
    sources: tuple[str, ...] = ()
    zoned: bool = True
