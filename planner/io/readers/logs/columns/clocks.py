"""Times, however a log spells them, as Unix seconds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import Array
from planner.io.columns.numbers import numbers
from planner.io.columns.vocabulary import words
from planner.io.formats.arrow import from_text
from planner.io.formats.logs.vectors import (
    Column,
    as_floats,
    distinct,
    filled_text,
    per_value,
    text_scalar,
)
from planner.io.readers.logs.values import numbers_in

_TIME = (
    r"(?:(?:[T :_,@]+| - )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[AaPp][Mm])?"
)
_ZONE = r" ?(?P<zone>(?:Z|UTC|GMT)?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT)?"
_YEAR = r"(?P<year>\d{4})"
_SHORT_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAMED_MONTH = r"(?P<month>[A-Za-z]{3,9})"
_SPELLINGS = {
    "ymd": rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_TIME}",
    "day first": rf"(?:\w+, )?(?P<day>\d\d?)[-/ ]{_NAMED_MONTH}[-/ ]{_SHORT_YEAR}{_TIME}",
    "month first": rf"(?:\w+,? )?{_NAMED_MONTH} (?P<day>\d\d?),? {_YEAR}{_TIME}",
    "ctime": rf"\w+ {_NAMED_MONTH} +(?P<day>\d\d?){_TIME} {_YEAR}",
    "dotted": rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_SHORT_YEAR}{_TIME}",
    "dmy": rf"(?P<day>\d\d?)[-/](?P<month>\d\d?)[-/]{_SHORT_YEAR}{_TIME}",
    "mdy": rf"(?P<month>\d\d?)[-/](?P<day>\d\d?)[-/]{_SHORT_YEAR}{_TIME}",
    "digits": r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)"
    r"(?:T?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d))?(?P<half>)",
}
_PATTERNS = {name: rf"^\[?{text}{_ZONE}\]?$" for name, text in _SPELLINGS.items()}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# Unix seconds of 1980 and 2100. Smaller numbers count from the start of a trace.
_EARLIEST, _LATEST = 315_532_800, 4_102_444_800


class AmbiguousDates(Exception):
    """01/02/2026 can be read in two ways."""


@dataclass(frozen=True)
class Clock:
    """How to read one column of times, or a column of dates and one of times of day.

    Text has a `spelling`, and numbers have a count `per_second`. A `dated` clock tells real dates.
    """

    columns: tuple[str, ...]
    spelling: str | None = None
    per_second: int = 1
    dated: bool = True
    zoned: bool = True
    decimal_comma: bool = False

    def seconds(self, cells: Mapping[str, Column]) -> Array:
        """NaN where a row has no valid time. A time without a zone is taken as UTC."""
        column = _joined(self.columns, cells)
        if pa.types.is_timestamp(column.type):
            times = _scaled(as_floats(column.view(pa.int64())), _PER_SECOND[column.type.unit])
        elif self.spelling:
            times = self._of_text(filled_text(column), self.spelling)
        else:
            careful = partial(numbers, decimal_comma=self.decimal_comma)
            times = _scaled(numbers_in(column, careful), self.per_second)
        if self.dated:
            return np.where((times >= _EARLIEST) & (times < _LATEST), times, np.nan)
        return times

    def _of_text(self, column: Column, spelling: str) -> Array:
        if spelling == "ymd":
            try:
                stamps = column.cast(pa.timestamp("ns", "UTC" if self.zoned else None))
                return _scaled(as_floats(stamps.view(pa.int64())), 10**9)
            except pa.ArrowInvalid:
                pass
        texts, of_row = distinct(column)
        times: Array = _spelled(texts, spelling)[of_row]
        return times


def clock_for(
    columns: tuple[str, ...], sample: Mapping[str, Array], order: str | None, decimal_comma: bool
) -> Clock | None:
    """The clock that reads most of the sample, if any does."""
    column = _joined(columns, {name: from_text(sample[name]) for name in columns})
    texts = [text for text in column.to_pylist() if text.strip()]
    read = {}
    for spelling, pattern in _PATTERNS.items():
        wanted = spelling not in ("dmy", "mdy") or order in (None, spelling)
        if wanted and any(re.match(pattern, text[:80]) for text in texts[:20]):
            read[spelling] = int(np.isfinite(_spelled(column, spelling)).sum())
    if 2 * max(read.values(), default=0) > len(texts):
        best = max(read, key=read.__getitem__)
        if best == "dmy" and read.get("mdy") == read[best]:
            raise AmbiguousDates
        zoned = any((found := re.match(_PATTERNS[best], t)) and found["zone"] for t in texts[:20])
        typical = float(np.nanmedian(_spelled(column, best)))
        return Clock(columns, best, dated=is_a_date(typical), zoned=zoned)
    values = numbers(sample[columns[0]], decimal_comma)
    if len(columns) > 1 or 2 * np.isfinite(values).sum() <= len(texts):
        return None
    middle = np.nanmedian(values)
    for per_second in _PER_SECOND.values():
        if is_a_date(middle / per_second):
            return Clock(columns, None, per_second, decimal_comma=decimal_comma)
    unit = "".join(words(columns[0])[-1:])
    return Clock(columns, None, _PER_SECOND.get(unit, 1), False, decimal_comma=decimal_comma)


def is_a_date(seconds: float) -> bool:
    return bool(_EARLIEST <= seconds < _LATEST)


def _joined(columns: tuple[str, ...], cells: Mapping[str, Column]) -> Column:
    if len(columns) == 1:
        return cells[columns[0]]
    return pc.binary_join_element_wise(*(filled_text(cells[n]) for n in columns), text_scalar(" "))


def _scaled(values: Array, per_second: int) -> Array:
    # A float cannot hold nanoseconds, and its rounding must not move a time across a second.
    return np.round(values / 1000) / 10**6 if per_second == 10**9 else values / per_second


def _spelled(texts: Column, spelling: str) -> Array:
    found = pc.extract_regex(texts, _PATTERNS[spelling])
    fields = {field.name: part for field, part in zip(found.type, found.flatten(), strict=True)}
    year, day, hour, minute = (
        per_value(fields[name], lambda text: int(text or 0), int)
        for name in ("year", "day", "hour", "minute")
    )
    month = per_value(fields["month"], _month, int)
    second = np.nan_to_num(numbers_in(pc.replace_substring(fields["second"], ",", ".")))
    half = per_value(fields["half"], lambda text: {"am": 0, "pm": 12}.get(text.lower(), -1), int)
    hour = np.where(half < 0, hour, hour % 12 + half)
    year = np.where(year < 100, 1970 + (year - 70) % 100, year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(int) for m in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    valid &= (hour <= 24) & (minute < 60) & (second < 61)
    whole = 86400 * (first + day - 1) + 3600 * hour + 60 * minute
    return np.where(valid, whole - per_value(fields["zone"], _ahead_of_utc) + second, np.nan)


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return _MONTHS.index(text[:3].lower()) + 1 if text[:3].lower() in _MONTHS else 0


def _ahead_of_utc(zone: str) -> float:
    if not (found := re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)):
        return 0
    seconds = 3600 * int(found[2]) + 60 * int(found[3] or 0)
    return -seconds if found[1] == "-" else seconds
