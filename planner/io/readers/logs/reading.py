"""Reading a log from start to end."""

import os
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from planner.backtesting.synthetic import EXAMPLE, example_log
from planner.errors import InputError, some_of
from planner.io.formats.logs.server_log import Parse, ServerLog
from planner.io.formats.logs.text_logs import W3C
from planner.io.readers.logs.addresses import discreetly, without_addresses
from planner.io.readers.logs.choosing import Chosen, Layouts, choose_files
from planner.io.readers.logs.columns.layout import Layout
from planner.io.readers.logs.doubts import check_result, doubts_about, is_zoned
from planner.io.readers.logs.opening import log_file_of
from planner.io.readers.logs.options import LogOptions
from planner.io.readers.logs.sifting import Sifted, sifted
from planner.io.readers.logs.slicing import sliced
from planner.io.readers.logs.tally import Tally
from planner.io.readers.logs.wording import columns_in_words, reasons_in_words
from planner.io.suffixes import FilePath
from planner.model.request_log import RequestLog
from planner.runtime.progress import announce, report, watching
from planner.runtime.threads import outcome_of, thread_count

# One thread reads, and cannot feed more than these.
_MOST_THREADS = 4
_PARTS_AHEAD = 12


def read_log(
    path: FilePath | Sequence[FilePath],
    *,
    file_column: str | None = None,
    size_column: str | None = None,
    crs: str | None = None,
    time_column: str | None = None,
    site_column: str | None = None,
    host_column: str | None = None,
    position_columns: str | None = None,
    date_order: str | None = None,
    drop_query: bool = False,
    status_column: str | None = None,
    method_column: str | None = None,
    log_format: str | None = None,
    slice_bytes: int | None = None,
) -> RequestLog:
    """Read the requests of an access log or a trace, in order of time.

    Parameters
    ----------
    path
        A file, folder, archive or pattern, or a list of them. The format is told from the content.
    file_column, size_column, time_column, site_column, host_column, status_column, method_column
        A column's name or number, where the wrong one was taken. All but the first take "none".
    position_columns, crs
        The client's position as "LON,LAT", or "none"; and the CRS, if it is projected.
    date_order
        "dmy" or "mdy", for dates such as 01/02/2026.
    drop_query
        Leave the query out of URLs.
    log_format
        The server's own nginx `log_format` or Apache `LogFormat` string.
    slice_bytes
        For caches that store aligned slices of this size. The catalogue then lists the slices.

    Returns
    -------
    RequestLog
        With `catalogue`, `requests`, `bytes_sent`, the `columns` taken, and `warnings`.

    Examples
    --------
    >>> from pathlib import Path
    >>> lines = "0.0|/a|200|700\\n1.5|/b|404|9\\n2.0|/b|200|100\\n4.0|/a|200|700\\n"
    >>> _ = Path("access.log").write_text(lines, encoding="utf-8")
    >>> log = planner.read_log("access.log", log_format="$msec|$request_uri|$status|$bytes_sent")
    >>> log.requests, log.catalogue.ids.tolist(), log.bytes_sent
    (3, ['/a', '/b'], 1500)
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(one) for one in path]
    if not paths:
        raise InputError("No log was given. Name a file, a folder or a pattern.")
    if list(map(str, paths)) == [EXAMPLE]:
        return example_log() if slice_bytes is None else sliced(example_log(), slice_bytes)
    options = LogOptions(
        file_column,
        size_column,
        time_column,
        site_column,
        host_column,
        position_columns,
        date_order,
        crs,
        drop_query,
        status_column,
        method_column,
        log_format,
    )
    notes: list[str] = []
    with discreetly(), ExitStack() as stack:
        files = choose_files(paths, options, stack, notes)
        name = some_of([one.resolve().name for one in paths], 2)
        tally = Tally([one.layout for one in files], any(one.file.format == W3C for one in files))
        try:
            stretches = _read(files, tally, options, notes)
            if not tally.requests:
                raise InputError(
                    f"{name} has no request that a cache could serve. Skipped: "
                    f"{reasons_in_words(tally.skipped)}. Check that it is an access log, and that "
                    f"these columns are right: {columns_in_words(_columns(files))}."
                )
            log = tally.finish(name)
            check_result(log, files[0], options)
        except BaseException:
            tally.discard()
            raise
    rates = [one.layout.sampling_rate for one in files if one.layout.sampling_rate]
    catalogue = replace(log.catalogue, share_without_offsets=log.share_without_offsets)
    log = replace(
        log, catalogue=catalogue, sampling_rate=float(np.median(rates)) if rates else None
    )
    notes += [note for one in files + stretches for note in one.layout.notes]
    notes += [*log.warnings, *doubts_about(log, files, tally, options)]
    log = replace(
        log,
        warnings=tuple(dict.fromkeys(map(without_addresses, notes))),
        format=", ".join(dict.fromkeys(one.file.format for one in files)),
        columns=_columns(files + stretches),
        skipped=dict(tally.skipped.most_common()),
        sources=tuple(without_addresses(one.name) for one in files),
        zoned=all(map(is_zoned, files)),
    )
    del tally
    pa.default_memory_pool().release_unused()
    return log if slice_bytes is None else sliced(log, slice_bytes)


def _parts(
    one: Chosen, layouts: Layouts, stretches: list[Chosen], notes: list[str]
) -> Generator[tuple[Parse, Layout], None, None]:
    """A stretch of a file that declares other columns has its own layout, and joins `stretches`."""
    only = list(dict.fromkeys(name for names in one.layout.roles.values() for name in names))
    with closing(one.file.parts(only, notes)) as parts:  # type: ignore[type-var]
        for part in parts:
            if not isinstance(part, ServerLog):
                yield part, one.layout
                continue
            file = log_file_of(one.file.source, part)
            if not (layout := layouts.of(file)):
                continue
            stretch = replace(one, file=file, layout=layout)
            if stretch.holds != one.holds:
                raise InputError(
                    f"{one.name} begins with {one.holds}, but a later #Fields line gives "
                    f"{stretch.holds}. Split the file there."
                )
            if all(layout is not other.layout for other in stretches):
                stretches.append(stretch)
            yield from _parts(stretch, layouts, stretches, notes)


def _read(files: list[Chosen], tally: Tally, options: LogOptions, notes: list[str]) -> list[Chosen]:
    """This thread reads, several parse, and one tallies their parts in order.

    Returns the stretches of files that had a layout of their own.
    """
    layouts, stretches = Layouts(options), list[Chosen]()
    threads, outer = min(thread_count(), _MOST_THREADS), copy_context()
    paths = dict.fromkeys(one.file.source.path for one in files)
    sizes = np.array([path.stat().st_size for path in paths])
    before = dict(zip(paths, (np.cumsum(sizes) - sizes) / sizes.sum(), strict=True))
    share = dict(zip(paths, sizes / sizes.sum(), strict=True))
    path = files[0].file.source.path

    def overall(_stage: str, fraction: float | None) -> None:
        outer.run(announce, "Reading the log", before[path] + share[path] * (fraction or 0))

    waiting: deque[Future[None]] = deque()

    def count(part: Future[Sifted]) -> None:
        tally.add(part.result())

    with (
        ThreadPoolExecutor(threads, thread_name_prefix="cellcache-log") as parsers,
        ThreadPoolExecutor(1, thread_name_prefix="cellcache-tally") as counter,
    ):
        for one in files:
            path = one.file.source.path
            report("Reading the log", before[path])
            with watching(overall), closing(_parts(one, layouts, stretches, notes)) as parts:
                for parse, layout in parts:
                    part = parsers.submit(sifted, parse, layout, options.drop_query)
                    waiting.append(counter.submit(count, part))
                    if len(waiting) > _PARTS_AHEAD:
                        outcome_of(waiting.popleft())
        for counting in waiting:
            outcome_of(counting)
    return stretches


def _columns(files: list[Chosen]) -> dict[str, str]:
    columns: dict[str, dict[str, None]] = {}
    for one in files:
        for role, names in one.layout.roles.items():
            columns.setdefault(role, {})[without_addresses(" and ".join(names))] = None
    return {role: " or ".join(names) for role, names in columns.items()}
