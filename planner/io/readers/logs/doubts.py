"""Checking what was read of a log: results that cannot be right, and those that may not be."""

from collections.abc import Iterator

import numpy as np

from planner.errors import InputError, counted, some_of
from planner.io.columns.numbers import numbers
from planner.io.formats.logs.text_logs import W3C
from planner.io.readers.logs.choosing import Chosen
from planner.io.readers.logs.columns.file_column import is_known_name
from planner.io.readers.logs.columns.roles import STATUS
from planner.io.readers.logs.options import LogOptions, LogQuestion
from planner.io.readers.logs.tally import Tally
from planner.io.readers.logs.wording import reasons_in_words
from planner.model.request_log import RequestLog, without_offsets_in_words
from planner.model.units import percent

# Above this share of first requests, caching is all but hopeless, or the ids are wrong.
_HARDLY_REPEATS = 0.8
_FEW_REQUESTS = 10


def check_result(log: RequestLog, first: Chosen, options: LogOptions) -> None:
    """Asks about ids that are a column misread, unless its name or the user vouches for it."""
    column, catalogue = first.layout.file, log.catalogue
    vouched = options.file_column or is_known_name(column) or first.layout.request_lines
    if vouched or log.requests <= _FEW_REQUESTS:
        return
    ids = catalogue.names(np.arange(min(catalogue.files, 100)))
    if catalogue.files == 1:
        fault = f"all {log.requests:,} requests would be for one file, '{ids[0][:80]}'"
    elif ids[0].strip(",") in ("{", "}", "[", "]"):
        raise InputError(
            f"{catalogue.name} seems to be JSON with other text before it. Remove that text."
        )
    elif ids[0] == "200" and all(STATUS.fullmatch(text) for text in ids.tolist()):
        fault = "the file ids would be status codes"
    elif catalogue.sizes is not None and np.allclose(numbers(ids), catalogue.sizes[:100], 0.01):
        fault = "the file ids would be byte counts"
    else:
        return
    raise LogQuestion(
        f"By column {column} of {catalogue.name}, {fault}. Choose the right column with "
        f"--file-column: {some_of(first.file.names, 20)}.",
        first.file.names,
    )


def is_zoned(one: Chosen) -> bool:
    """The W3C format prescribes UTC."""
    return not one.layout.clock or one.layout.clock.zoned or one.file.format == W3C


def doubts_about(
    log: RequestLog, files: list[Chosen], tally: Tally, options: LogOptions
) -> Iterator[str]:
    name, catalogue = log.catalogue.name, log.catalogue
    if skipped := tally.skipped.total():
        rows = counted(skipped + log.requests, "row")
        yield f"Skipped {skipped:,} of the {rows} of {name}: {reasons_in_words(tally.skipped)}."
    if catalogue.files == 1 and log.requests > _FEW_REQUESTS and not options.file_column:
        yield (
            f"All the requests in {name} are for one file, so any cache will seem perfect. Check "
            f"that {files[0].layout.file} names the file (--file-column)."
        )
    if catalogue.files > _HARDLY_REPEATS * log.requests:
        rare = catalogue.names(np.arange(max(catalogue.files - 100, 0), catalogue.files)).tolist()
        remedy = f"Check that {files[0].layout.file} names the file (--file-column)."
        if not options.drop_query and 2 * sum("?" in text for text in rare) > len(rare):
            remedy = "If the queries in its URLs are tokens, give --drop-query."
        yield (
            f"Hardly anything repeats in {name}: {percent(catalogue.files / log.requests, 0)} of "
            f"the requests are the first for their file, and so cold misses. {remedy}"
        )
    if log.sampling_rate:
        every = round(1 / log.sampling_rate, 1)
        yield (
            f"{name} is a sample of 1 in {every:,g}, by its sampling column. "
            "Sampling by request removes the repeats that LRU and other policies hit, and so "
            "flatters plans. Use the whole log, or sample by file and scale the storage alike."
        )
    if log.share_without_offsets:
        yield f"{name}: {without_offsets_in_words(log.share_without_offsets)}"
    if len(files) > 1 and log.start is None and options.time_column != "none":
        order = some_of([one.name for one in files])
        yield f"{name} has no times, so its files are replayed in this order: {order}."
    if len(set(map(is_zoned, files))) > 1:
        bare = some_of([one.name for one in files if not is_zoned(one)])
        yield f"The times in {bare} name no zone, unlike the others. They were taken as UTC."
