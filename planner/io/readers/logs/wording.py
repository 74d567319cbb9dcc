"""What was understood of a log, in words."""

from collections.abc import Mapping
from datetime import UTC, datetime

import numpy as np

from planner.errors import counted, some_of
from planner.io.readers.logs.columns.clocks import is_a_date
from planner.model.request_log import RequestLog
from planner.model.units import Bytes, percent

_SECONDS_IN = {"day": 86400, "hour": 3600, "minute": 60}
_PER_GBPS = {"Gbit/s": 1, "Mbit/s": 1e3, "kbit/s": 1e6, "bit/s": 1e9}


def log_in_a_sentence(log: RequestLog) -> str:
    """Names the columns that were taken, for every command that reads a log."""
    taken = f", with {columns_in_words(log.columns)}" if log.columns else ""
    return (
        f"{log.catalogue.name} was read as a log ({log.format}): "
        f"{counted(log.requests, 'request')} for {counted(log.catalogue.files, _unit(log))}{taken}."
    )


def log_in_words(log: RequestLog) -> dict[str, str]:
    """Labelled lines, for the terminal and the window."""
    catalogue = log.catalogue
    once = np.count_nonzero(np.asarray(catalogue.counts) <= 1)
    lines = {"Format": log.format}
    if len(log.sources) > 1:
        lines["Read from"] = f"{len(log.sources):,} files: {some_of(log.sources, 3)}"
    if log.columns:
        lines["Columns"] = columns_in_words(log.columns)
    lines["Requests"] = f"{log.requests:,}"
    if log.skipped:
        lines["Skipped"] = reasons_in_words(log.skipped)
    top = str(catalogue.names(np.zeros(1, int))[0])
    lines |= {
        "Period": _period(log),
        f"{_unit(log).capitalize()}s": f"{catalogue.files:,}, of which {once:,} requested once",
        "Most requested": f"{top[:100]} ({percent(catalogue.popularity[0])} of the requests)",
        "Sizes": _sizes(log),
    }
    if log.bytes_sent is not None:
        lines["Traffic"] = _traffic(log)
    if log.observed_hit_ratio is not None:
        by_bytes = log.observed_byte_hit_ratio
        lines["Logged hit ratio"] = f"{percent(log.observed_hit_ratio)} of requests" + (
            "" if by_bytes is None else f", {percent(by_bytes)} of bytes"
        )
    return lines | {"Places": _places(log)}


def _unit(log: RequestLog) -> str:
    return "slice" if log.slice_bytes else "file"


def columns_in_words(columns: Mapping[str, str]) -> str:
    return ", ".join(f"{role} from '{name}'" for role, name in columns.items())


def reasons_in_words(skipped: Mapping[str, int]) -> str:
    ranked = sorted(skipped.items(), key=lambda pair: -pair[1])
    return ", ".join(f"{reason} ({count:,})" for reason, count in ranked)


def _period(log: RequestLog) -> str:
    if log.start is None or log.end is None:
        return "no times, so the rows keep their order"
    seconds = log.end - log.start
    unit = next((unit for unit, length in _SECONDS_IN.items() if seconds >= 2 * length), "second")
    span = f"{round(seconds / _SECONDS_IN.get(unit, 1), 1):,g} {unit}s"
    if not (is_a_date(log.start) and is_a_date(log.end)):
        return f"{log.start:,.0f} to {log.end:,.0f}, taken as seconds ({span})"
    start, end = (f"{datetime.fromtimestamp(t, UTC):%Y-%m-%d %H:%M}" for t in (log.start, log.end))
    assumed = "" if log.zoned else "; the log names no time zone, so UTC is assumed"
    return f"{start} to {end} UTC ({span}){assumed}"


def _sizes(log: RequestLog) -> str:
    sizes, mean = log.catalogue.sizes, log.catalogue.file_bytes
    if mean is None:
        return "not stated, so all files count the same"
    if sizes is None:
        return f"{Bytes(mean)} each"
    return (
        f"{Bytes(sizes.min())} to {Bytes(sizes.max())}, {Bytes(int(sizes.sum(dtype=float)))} in all"
    )


def _traffic(log: RequestLog) -> str:
    parts = [f"{Bytes(log.bytes_sent or 0)} sent"]
    if gbps := log.traffic_gbps:
        rate, unit = next(((gbps * k, u) for u, k in _PER_GBPS.items() if gbps * k >= 1), (0, ""))
        parts.append(f"{rate:,.1f} {unit} on average" if unit else "under 1 bit/s on average")
    if log.partial_share:
        parts.append(f"{percent(log.partial_share)} of it in byte ranges")
    if log.sampling_rate:
        parts.append(f"in a sample of {100 * log.sampling_rate:.3g} %")
    return ", ".join(parts)


def _places(log: RequestLog) -> str:
    if log.site_ids is not None:
        return f"{counted(len(log.site_ids), 'site')}: {some_of(log.site_ids.tolist(), 3)}"
    first = next(log.rows())
    if first.lon is None or first.lat is None:
        return "not stated, so requests are spread as the demand is"
    lon, lat = float(np.median(first.lon)), float(np.median(first.lat))
    return f"positions round {abs(lat):.2f}° {'NS'[lat < 0]}, {abs(lon):.2f}° {'EW'[lon < 0]}"
