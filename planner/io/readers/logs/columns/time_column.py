"""Which column of a log has the times."""

import re

import numpy as np

from planner.arrays import Array
from planner.errors import InputError, some_of
from planner.io.columns.numbers import numbers
from planner.io.columns.tables import Table
from planner.io.columns.vocabulary import fit, named, words
from planner.io.formats.arrow import from_text
from planner.io.readers.logs.columns.clocks import AmbiguousDates, Clock, clock_for
from planner.io.readers.logs.columns.roles import mostly, plain_name
from planner.io.readers.logs.columns.unnamed import is_unnamed
from planner.io.readers.logs.options import LogOptions

# Whole names, as `plain_name` gives them. Earlier ones are preferred.
_TIMES = (
    "edgestarttimestamp reqtimesec timestamp timeiso8601 timelocal datetime time ts timestampms "
    "timems clocktime realtime msec date edgeendtimestamp"
)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:[\d.,]+)? ?([AaPp][Mm])?(Z| ?[+-][\d:]+)?")
# How a spreadsheet numbers the years 2000 to 2050.
_SERIAL_DAYS = 36526, 54789


def find_clock(
    table: Table, free: list[str], options: LogOptions, notes: list[str]
) -> Clock | None:
    cells = table.sample.cells
    known = [name for plain in _TIMES.split() for name in free if plain_name(name) == plain]
    if options.time_column:
        known = free = [table.column(n, "--time-column") for n in options.time_column.split(",")]
    known = known + [name for name in free if fit(name, "time") > 2 and name not in known]
    of_day = [name for name in free if mostly(_TIME_OF_DAY, cells[name])]
    clocks, ambiguous = [], False
    for name in known + [name for name in free if name not in known and (cells[name] != "").any()]:
        for columns in [(name, other) for other in of_day[:1] if other != name] + [(name,)]:
            try:
                clock = clock_for(columns, cells, options.date_order, table.decimal_comma)
            except AmbiguousDates:
                ambiguous = ambiguous or name in known or is_unnamed(name)
                break
            if clock and (name in known or _could_be_times(table, clock)):
                clocks.append(clock)
                break
        if clocks and clocks[-1].dated:
            break
    if clocks:
        clock = next((clock for clock in clocks if clock.dated), clocks[0])
        if not clock.dated and (other := _other_meaning(numbers(cells[clock.columns[0]]))):
            notes.append(
                f"Column {clock.columns[0]} of {table.name} was read as the seconds since the log "
                f"began, but may be {other}. If so, give Unix time or ISO dates (--time-column), "
                "or none."
            )
        return clock
    if options.time_column and not ambiguous:
        raise InputError(
            f"Column {known[0]} of {table.name} holds no times that Cellcache reads "
            "(--time-column). Give Unix time, or dates such as 2026-12-31T23:59:00+01:00."
        )
    if ambiguous:
        notes.append(
            f"The dates in {table.name} could have the day or the month first, so they were not "
            "used, and the rows keep their order. Say which with --date-order dmy or mdy."
        )
    elif unread := known or of_day or named(free, "time") or _with_times_inside(table, free):
        notes.append(
            f"No times were read from {some_of(unread)} in {table.name}, so the rows keep their "
            "order. Name the times with --time-column: Unix time, or ISO dates."
        )
    return None


def _with_times_inside(table: Table, free: list[str]) -> list[str]:
    cells = table.sample.cells
    return [n for n in free if is_unnamed(n) and mostly(r".*\b\d\d:\d\d:\d\d\b.*", cells[n])]


def _other_meaning(values: Array) -> str | None:
    if ((values > _SERIAL_DAYS[0]) & (values < _SERIAL_DAYS[1])).all():
        return "a spreadsheet's count of days"
    return "a duration" if 3 * np.count_nonzero(np.diff(values) < 0) > len(values) > 20 else None


def _could_be_times(table: Table, clock: Clock) -> bool:
    """A column that is not called 'time' must vary with the rows, as a release date would not."""
    name = clock.columns[0]
    times = clock.seconds({n: from_text(table.sample.cells[n]) for n in clock.columns})
    times = times[np.isfinite(times)]
    if len(times) < 3 or times.min() == times.max():
        return clock.dated and bool(fit(name, "time") or is_unnamed(name))
    if not clock.dated:
        first = is_unnamed(name) and name == table.names[0] and len(table.names) > 1
        return first and bool((np.diff(times) >= 0).all())
    if not (is_unnamed(name) or clock.spelling or fit(name, "time") or "at" in words(name)):
        return False
    # The logs of several servers may have been joined, or sorted by another column.
    varied = 2 * len(np.unique(times)) > len(times) and (times % 60).any()
    if clock.spelling and varied and (is_unnamed(name) or fit(name, "time")):
        return True
    ranks = np.unique(times, return_inverse=True)[1]
    return bool(abs(np.corrcoef(ranks, np.arange(len(times)))[0, 1]) > 0.5)
