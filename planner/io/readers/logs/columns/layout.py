"""What each column of a log means, settled from its first rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from planner.errors import InputError
from planner.io.columns.numbers import numbers
from planner.io.columns.tables import Table
from planner.io.columns.vocabulary import fit, id_fit, named
from planner.io.formats.arrow import from_text
from planner.io.readers.logs.columns.clocks import Clock
from planner.io.readers.logs.columns.file_column import (
    PROSE,
    evident_file_columns,
    find_file_column,
    holds_request_lines,
    holds_urls,
    refuse_addresses,
)
from planner.io.readers.logs.columns.hosts import names_web_sites
from planner.io.readers.logs.columns.places import Positions, find_log_positions, is_a_coordinate
from planner.io.readers.logs.columns.roles import (
    client_tests,
    columns_for,
    host_columns,
    mostly,
    plain_name,
    range_columns,
    sampling_rate,
    size_columns,
    status_columns,
)
from planner.io.readers.logs.columns.time_column import find_clock
from planner.io.readers.logs.columns.unnamed import (
    hosts_by_value,
    is_unnamed,
    sizes_by_value,
    trace_sizes,
)
from planner.io.readers.logs.options import LogOptions

_PATH = re.compile(r"/.*")


@dataclass(frozen=True, eq=False)
class Layout:
    """`size` has the bytes sent, and `whole` the file's full size. `ranges` are columns of
    Content-Range or Range headers, and `offsets` those of a range's first and last byte.

    With `request_lines`, the file column holds 'GET /path HTTP/1.1'. `evident` is false if the
    file column was only the last one left. With `hits_only`, a miss has no cache status.
    `clients` has columns, each with a pattern for its values in rows that no client asked for.
    """

    file: str
    host: str | None
    query: str | None
    method: str | None
    status: str | None
    size: str | None
    whole: str | None
    ranges: tuple[str, ...]
    offsets: tuple[str, ...]
    cache: str | None
    hits_only: bool
    sampling_rate: float | None
    clients: tuple[tuple[str, str], ...]
    site: str | None
    clock: Clock | None
    positions: Positions | None
    request_lines: bool
    evident: bool
    counted: bool
    decimal_comma: bool
    notes: tuple[str, ...]

    @property
    def roles(self) -> dict[str, tuple[str, ...]]:
        """The columns that are read."""
        single = {
            "host": self.host,
            "query": self.query,
            "method": self.method,
            "status": self.status,
            "size": self.size or self.whole,
            "full size": self.size and self.whole,
            "cache status": self.cache,
            "site": self.site,
        }
        roles = {"file": (self.file,), "time": self.clock.columns if self.clock else ()}
        roles |= {role: (name,) for role, name in single.items() if name}
        roles["range"] = self.ranges + self.offsets
        roles["client test"] = tuple(name for name, _ in self.clients)
        roles["position"] = self.positions.names if self.positions else ()
        return {role: names for role, names in roles.items() if names}


class _Choice:
    """Hands out a table's columns, each for one role."""

    def __init__(self, table: Table, options: LogOptions) -> None:
        self.table, self.options, self.notes = table, options, list[str]()
        self.free = list(table.names)
        self.file = self.take("file", [])

    def take(self, role: str, likely: Sequence[str] | None = None) -> str | None:
        """The column that the user named, or else the likeliest."""
        likely = self.likely(role) if likely is None else likely
        if asked := getattr(self.options, f"{role}_column", None):
            # A column that is to be ignored is still recognised, lest it pass for the file.
            self.leave(likely[:1] if asked == "none" else [])
            likely = [] if asked == "none" else [self.table.column(asked, f"--{role}-column")]
        self.leave(likely[:1])
        return next(iter(likely), None)

    def likely(self, role: str) -> list[str]:
        return columns_for(role, self.table, self.free)

    def leave(self, names: Sequence[str]) -> None:
        self.free = [name for name in self.free if name not in names]

    def filled(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if (self.table.sample.cells[name] != "").any()]


def layout_of(table: Table, options: LogOptions) -> Layout:
    if not len(table.sample):
        raise InputError(f"{table.name} has no rows of data. Check that it was exported whole.")
    choice, cells = _Choice(table, options), table.sample.cells
    take, notes = choice.take, choice.notes
    timed = options.time_column != "none"
    asked = options if timed else replace(options, time_column=None)
    clock = find_clock(table, choice.free, asked, notes if timed else [])
    choice.leave(clock.columns if clock else ())
    method = take("method", choice.filled(choice.likely("method")))
    caches, wholes = choice.likely("cache status"), choice.likely("full size")
    sizes = size_columns(table, [name for name in choice.free if name not in wholes])
    status = take(
        "status", status_columns(table, [n for n in choice.free if n not in sizes + wholes])
    )
    ranges = tuple(filter(None, [take("content range"), take("range")]))
    cache, sampling = take("cache status", caches), take("sampling")
    clients = client_tests(table, choice.free)
    choice.leave([name for name, _ in clients])
    size, whole = _sizes(choice, status, method, sizes, wholes)
    offsets = range_columns(table, choice.free, size)
    choice.leave([*offsets, *sizes, *wholes])
    if options.size_column == "none":
        ranges = offsets = ()

    free = choice.filled(choice.free)
    sites = [name for name in free if id_fit(name) > 7 or fit(name, "site") > 2 or name == "cell"]
    site = take("site", sites)
    hosts = choice.filled(host_columns(table, free)) + hosts_by_value(table, free)
    queries = choice.likely("query")
    free = [name for name in free if name not in (*hosts, *queries, *sites, site)]
    if status:
        # A server's own messages may stand between the requests, with fields of their own.
        answered = cells[status] != ""
        free = [name for name in free if (cells[name][answered] != "").any()]
    evident = evident_file_columns(table, free)
    of_a_server = bool(method or status)
    spare = [n for n in free if n not in evident and not (of_a_server and is_unnamed(n))]
    positions = find_log_positions(table, spare, options, notes)
    placed = positions.names if positions else [n for n in free if is_a_coordinate(n)]
    free = [name for name in free if name not in placed]
    to_the_second = bool(clock and _has_seconds(table, clock))
    counts = named(free, "count") + ([] if to_the_second else named(free, "audience"))
    counts = [name for name in counts if np.isfinite(numbers(cells[name])).mean() > 0.5]
    file = choice.file or find_file_column(
        table, [name for name in free if name not in counts] or hosts + queries, of_a_server
    )
    refuse_addresses(table, file, "--file-column")
    if site:
        refuse_addresses(table, site, "--site-column, or give none")
    # A server numbers its requests, where a table of counts has no time to the second.
    if of_a_server and to_the_second:
        counts = []

    request_lines = holds_request_lines(cells[file])
    # Akamai writes its paths without the first slash.
    is_path = request_lines or mostly(_PATH, cells[file]) or file == "reqPath"
    hosts = [name for name in hosts if is_path and name != file]
    if not options.host_column:
        hosts = list(islice((n for n in hosts if names_web_sites(table, n, file, notes)), 1))
    has_query = is_path and not options.drop_query and not any("?" in t for t in cells[file])
    charted = not (to_the_second or of_a_server) and _is_a_chart(table, clock, file, free)
    bare = not table.has_header and not mostly(PROSE, cells[file])
    # A trace may count the operations of each row, but its keys come again and again.
    is_trace = method and not clock and 2 * len(set(cells[file].tolist())) < len(table.sample)
    layout = Layout(
        file,
        take("host", hosts),
        next((name for name in queries if has_query and name != file), None),
        method,
        status,
        size,
        whole,
        ranges,
        offsets,
        cache,
        bool(cache) and set(np.strings.lower(cells[cache or file]).tolist()) == {"true", ""},
        sampling_rate(cells[sampling], table.decimal_comma) if sampling else None,
        clients,
        None if positions else site,
        clock if timed else None,
        positions,
        request_lines,
        file in evident or bare or table.names == ["time", "id", "size"],
        bool(counts and not is_trace) or charted,
        table.decimal_comma,
        (),
    )
    return replace(layout, notes=(*notes, *_doubts(table, layout, options, free, counts)))


def _sizes(
    choice: _Choice, status: str | None, method: str | None, sizes: list[str], wholes: list[str]
) -> tuple[str | None, str | None]:
    """The columns of the bytes sent and of the full size."""
    table, asked = choice.table, choice.options.size_column
    unnamed = [name for name in choice.free if is_unnamed(name)]
    # The name `bytes` may only say where the field stands in its line.
    if unnamed and sizes in ([], ["bytes"]) and not asked:
        urls = [choice.file] if choice.file else evident_file_columns(table, choice.free)
        if urls and (status or holds_urls(table.sample.cells[urls[0]])):
            found, proven = sizes_by_value(table, urls[0], status, method, sizes + unnamed)
            sizes, wholes = found[:1], wholes or found[1:]
            if found and not proven:
                choice.notes.append(
                    f"The bytes sent were taken from {found[0]} of {table.name}, which is a guess. "
                    "If it is wrong, give --size-column or --log-format."
                )
    if not sizes and not table.has_header:
        sizes = trace_sizes(table, choice.free)
    size = choice.take("size", sizes)
    if size in wholes:
        return next(iter(sizes), None), size
    return size, None if asked else choice.take("full size", wholes)


def _is_a_chart(table: Table, clock: Clock | None, file: str, free: list[str]) -> bool:
    """A chart lists each file once for each of a few dates, beside a rank or another number."""
    cells = table.sample.cells
    if not (
        clock and clock.spelling and any(mostly(r"[\d.,]+", cells[n]) for n in free if n != file)
    ):
        return False
    dates, files = cells[clock.columns[0]].tolist(), cells[file].tolist()
    return len(set(zip(dates, files, strict=True))) == len(files) > 2 * len(set(dates))


def _has_seconds(table: Table, clock: Clock) -> bool:
    times = clock.seconds({name: from_text(table.sample.cells[name]) for name in clock.columns})
    return bool(np.nansum(times % 60))


def _doubts(
    table: Table, layout: Layout, options: LogOptions, free: list[str], counts: list[str]
) -> Iterator[str]:
    cells = table.sample.cells
    cell_ids = [name for name in free if id_fit(name) and "cell" in plain_name(name)]
    if cell_ids and not (layout.site or layout.positions or options.site_column):
        yield (
            f"Column {cell_ids[0]} of {table.name} was not used, so its requests have no place. "
            f"If it holds the ids of the sites or their cells, give --site-column {cell_ids[0]}."
        )
    if counts and (fit(counts[0], "count") > 2 or fit(counts[0], "audience")):
        yield (
            f"Each row of {table.name} was taken as one request, and column {counts[0]} was not "
            "used. A table of counts belongs under --popularity."
        )
    elif counts and layout.method and (numbers(cells[counts[0]]) > 1).any():
        yield f"Each row of {table.name} was taken as one request, whatever its {counts[0]}."
    if not (layout.status or options.status_column) and holds_urls(cells[layout.file]):
        yield (
            f"{table.name} has URLs but no HTTP status, so any errors in it count as requests. "
            "Name the column with --status-column, or give none."
        )
