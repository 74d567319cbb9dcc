"""Gathering a log's requests: its files with their sizes, and its rows in order of time."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from planner.arrays import TEXT, Array, sealed
from planner.errors import InputError
from planner.io.columns.cells import ODD_SPACES, spaces_in_words
from planner.io.columns.numbers import numbers
from planner.io.formats.arrow import from_text, to_text
from planner.io.formats.logs.vectors import Column, as_arrow, distinct, holds, text_scalar
from planner.io.readers.logs.addresses import without_addresses_in_queries
from planner.io.readers.logs.columns.layout import Layout
from planner.io.readers.logs.identities import Numbering
from planner.io.readers.logs.responses import EVERY_FIELD, UNKNOWN, spooled_for
from planner.io.readers.logs.sifting import Sifted
from planner.io.readers.logs.spool import Sorter, Spool
from planner.io.readers.logs.traffic import FileSizes, Traffic, row_fields
from planner.model.catalogue import Catalogue
from planner.model.ids import plain_ids
from planner.model.parameters import FILES
from planner.model.request_log import LogRows, RequestLog
from planner.runtime.progress import report, stop_if_cancelled
from planner.runtime.threads import spans

_ABSOLUTE = re.compile(r"[a-z]+://")
_IDS_AT_ONCE = 2**15
# The spool's fields, in the order of `LogRows`.
_PLACE_AND_TIME = ("time", "lon", "lat", "site")


class Tally:
    """Until `finish`, a file is known by the number of the way in which its id was written."""

    def __init__(self, layouts: list[Layout], open_ended: bool) -> None:
        """An `open_ended` log may declare a size or a cache status further down."""
        fields, layout = [("file", "u4")], layouts[0]
        if layout.site:
            fields.append(("site", "u4"))
        if layout.clock:
            fields.append(("time", "f8"))
        if layout.positions:
            fields += [("lon", "f8"), ("lat", "f8")]
        wanted = [field for one in layouts for field in spooled_for(one)]
        fields += dict.fromkeys(wanted + (EVERY_FIELD[:3] if open_ended else []))
        self._sorter = Sorter(np.dtype(fields))
        self._ids, self._sites = Numbering(), Numbering()
        self._sizes = FileSizes()
        self.requests, self.skipped = 0, Counter[str]()

    def add(self, part: Sifted) -> None:
        self.skipped += part.skipped
        self.requests += len(part.id_hashes)
        records = np.zeros(len(part.id_hashes), self._sorter.spool.kind)
        records["file"] = files = self._ids.numbers(part.ids, part.id_hashes)
        if self._ids.count > FILES.maximum:
            raise InputError(
                f"The log has over {FILES.maximum:,.0f} different files, which is the limit. If "
                "its URLs carry tokens, give --drop-query; otherwise check --file-column, or "
                "take a shorter period."
            )
        if part.site_hashes is not None:
            records["site"] = self._sites.numbers(part.sites, part.site_hashes)
        for name in records.dtype.names or ():
            if name not in ("file", "site"):
                records[name] = part.fields.get(name, UNKNOWN)
        self._sizes.add(files, self._ids.count, part.fields)
        self._sorter.add(records)

    def discard(self) -> None:
        self._sorter.spool.close()

    def finish(self, name: str) -> RequestLog:
        spool = self._sorter.finish()
        names, file_of = _file_names(*self._ids.texts())
        spaced = []
        if holds(names, "\xa0"):
            plain, same = distinct(pc.replace_substring_regex(names, ODD_SPACES, " "))
            if len(plain) < len(names):
                names, file_of, spaced = plain, same[file_of], [spaces_in_words(name)]
        counts, first = np.zeros(len(names), np.int64), np.full(len(names), spool.count)
        sizes, notes = self._sizes.of_files(file_of, len(names))
        traffic, done = Traffic(sizes), 0
        for records in spool.parts():
            report("Counting the log's files", done / spool.count)
            files = file_of[records["file"]]
            np.add.at(counts, files, 1)
            np.minimum.at(first, files, np.arange(done, done + len(files)))
            traffic.add(files, records)
            done += len(files)
        by_arrival = np.argsort(first, kind="stable")
        first_seen = np.argsort(-counts[by_arrival], kind="stable")
        order = by_arrival[first_seen]
        ids = np.empty(len(order), TEXT)
        for part in spans(len(order), _IDS_AT_ONCE):
            stop_if_cancelled()
            ids[slice(*part)] = to_text(names.take(as_arrow(order[slice(*part)])))
        catalogue = catalogue_of(ids, counts[order], None if sizes is None else sizes[order], name)
        if sizes is not None and traffic.unsent.any() and traffic.figures["bytes_sent"]:
            sent = counts * sizes.astype(float) - traffic.unsent
            catalogue = replace(catalogue, sent=sent[order])
        position = np.empty(len(order), np.uint32)
        position[order] = np.arange(len(order))
        id_sizes = None if sizes is None else sizes[file_of]
        start = end = None
        if "time" in (spool.kind.names or ()):
            start, end = (float(spool.read(k, k + 1)["time"][0]) for k in (0, spool.count - 1))
        return RequestLog(
            catalogue,
            spool.count,
            _Rows(spool, position[file_of], id_sizes, traffic.shown),
            sealed(first_seen),
            (*notes, *spaced),
            start,
            end,
            sealed(to_text(self._sites.texts()[0])) if self._sites.count else None,
            **traffic.figures,
        )


class _Rows:
    """Holds the spool, and no more, for as long as the log is in use."""

    def __init__(self, spool: Spool, position: Array, sizes: Array | None, shown: set[str]) -> None:
        self._spool, self._position, self._sizes, self._shown = spool, position, sizes, shown

    def __call__(self) -> Iterator[LogRows]:
        present = self._spool.kind.names or ()
        for records in self._spool.parts():
            ids = records["file"]
            places = (records[n].copy() if n in present else None for n in _PLACE_AND_TIME)
            sizes = None if self._sizes is None else self._sizes[ids]
            yield LogRows(self._position[ids], *places, **row_fields(records, sizes, self._shown))


def catalogue_of(ids: Array, counts: Array, sizes: Array | None, name: str) -> Catalogue:
    """Not by `from_counts`, which would check and sort a million ids again."""
    mean = None if sizes is None else round(sizes.mean())
    differing = sizes.astype(np.int64) if sizes is not None and np.ptp(sizes) else None
    return Catalogue(len(ids), None, counts.astype(float), ids, differing, mean, name, True)


def _file_names(hosts: Column, paths: Column, queries: Column) -> tuple[Column, Array]:
    """The files' ids, and the file that each way of writing one stands for."""
    names = paths
    if np.isfinite(numbers(to_text(paths[:200]))).all() and holds(paths, "."):
        names = from_text(plain_ids(to_text(paths)))
    if pc.max(pc.binary_length(queries)).as_py():
        marked = pc.replace_substring_regex(queries, r"^\??([^?].*)", r"?\1")
        marked = pc.replace_substring_regex(marked, r"^\?-?$", "")
        names = pc.binary_join_element_wise(names, marked, text_scalar(""))
    names = without_addresses_in_queries(names)
    written, of_row = distinct(hosts)
    host_names = [_host_name(text) for text in written.to_pylist()]
    if len(set(host_names) - {""}) > 1:
        pairs = zip(of_row.tolist(), names.to_pylist(), strict=True)
        names = from_text(np.array([_with_host(host_names[k], path) for k, path in pairs], TEXT))
    if names is paths and len(written) == 1:
        return names, np.arange(len(names))
    return distinct(names)


def _host_name(text: str) -> str:
    return "" if text == "-" else re.sub(r":(80|443)$", "", text.lower())


def _with_host(host: str, path: str) -> str:
    if not host or _ABSOLUTE.match(path):
        return path
    return host + path if path.startswith("/") else f"{host}/{path}"
