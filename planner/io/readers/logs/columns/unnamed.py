"""Telling the columns that have no name by their values alone."""

import re

import numpy as np

from planner.arrays import Array
from planner.io.columns.numbers import numbers
from planner.io.columns.tables import Table
from planner.io.readers.logs.addresses import share_with_addresses
from planner.io.readers.logs.columns.roles import READ, is_empty, mostly

DOMAIN = r"[\w.-]*[A-Za-z](:\d+)?"
_DOTTED = r"([a-z\d-]+\.)+[a-z]{2,}(:\d+)?"
# Logged bytes vary a little with the headers.
_ALIKE = 0.02
# Below this much `_follows_the_file`, a duration or a port may do as well by chance.
_CONVINCING = 0.4


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"column \d+", name))


def _follows_the_file(ids: Array, values: Array) -> float:
    """How much more often two rows agree if they are for the same file than if they are not."""

    def agreement(order: Array, same: bool) -> float:
        pairs = (ids[order[1:]] == ids[order[:-1]]) == same
        alike = np.isclose(values[order[1:]], values[order[:-1]], _ALIKE)[pairs]
        return float(alike.mean()) if len(alike) else 0.0

    return agreement(np.argsort(ids, kind="stable"), True) - agreement(np.arange(len(ids)), False)


def sizes_by_value(
    table: Table, file: str, status: str | None, method: str | None, candidates: list[str]
) -> tuple[list[str], bool]:
    """The columns of the bytes sent and of any full size, and whether the values prove them.

    Bytes sent are the large numbers that go with the file. Bytes received are small, and
    durations and ports vary from one request to the next.
    """
    cells = table.sample.cells
    values = {n: numbers(cells[n]) for n in candidates if mostly(r"\d+", cells[n])}
    if status:
        # A proxy may log its origin's status too.
        values = {n: v for n, v in values.items() if np.mean(cells[n] == cells[status]) < 0.9}
    # A number that keeps near 1.8 billion, or a multiple, is another clock.
    values = {n: v for n, v in values.items() if not (v > 1e9).all() or np.ptp(v) > v.min() / 100}
    whole, in_part = (
        np.strings.endswith(cells[status], code) if status else np.full(len(table.sample), default)
        for code, default in (("200", True), ("206", False))
    )
    if method:
        whole &= np.array([bool(READ.fullmatch(text)) for text in cells[method].tolist()])
    ids = np.unique(cells[file].astype(object), return_inverse=True)[1]
    means = {name: float(np.nansum(column)) for name, column in values.items()}
    proven = [n for n, v in values.items() if _follows_the_file(ids[whole], v[whole]) > _CONVINCING]
    proven = [
        name for name in proven if 2 * means[name] >= means[max(proven, key=means.__getitem__)]
    ]
    if not proven:
        named = [name for name in values if not is_unnamed(name)]
        after = table.names[table.names.index(status) + 1 :][:4] if status else []
        likely = [name for name in values if name in after] or list(values)
        return named[:1] or sorted(likely, key=lambda name: -means[name])[:1], bool(named)
    full = values[proven[0]]
    # A server may log both, and they differ only in partial responses.
    for name, sent in values.items():
        same = np.isclose(sent[whole], full[whole], _ALIKE).mean() > 0.5
        if same and in_part.any() and (sent < full)[in_part].mean() > 0.5:
            return [name, proven[0]], True
    for name in proven[1:]:
        if in_part.any() and (values[name] > 2 * full)[in_part].mean() > 0.5:
            return [proven[0], name], True
    return proven[:1], True


def trace_sizes(table: Table, free: list[str]) -> list[str]:
    """In `time,id,size` without a header, the last is a size if each id always has the same."""
    if len(table.names) != 3 or free != table.names[1:]:
        return []
    ids, sizes = (table.sample.cells[name] for name in free)
    pairs = len(set(zip(ids.tolist(), sizes.tolist(), strict=True)))
    return free[1:] if (numbers(sizes) >= 0).all() and pairs <= 1.1 * len(set(ids.tolist())) else []


def hosts_by_value(table: Table, free: list[str]) -> list[str]:
    """Columns of domain names, but not those of clients, of users, or of the logging machine."""
    cells, found = table.sample.cells, []
    for name, following in zip(table.names, [*table.names[1:], None], strict=True):
        if name not in free or not is_unnamed(name):
            continue
        texts, after = cells[name], cells[following] if following else cells[name][:0]
        if name == table.names[0]:
            # In the common log format, a dash follows the client.
            is_host = mostly(DOMAIN, texts) and share_with_addresses(after) > 0.5
            is_host |= (
                mostly(_DOTTED, texts) and table.names[4:5] == ["time"] and not is_empty(after)
            )
        else:
            is_user = following == "time" and table.names.index(name) > 1
            is_host = mostly(_DOTTED, texts) and are_few(texts)
            is_host &= not (is_user or mostly(r"\S+:", after))
        if is_host:
            found.append(name)
    return found


def are_few(texts: Array) -> bool:
    return len(set(texts.tolist())) <= max(5, len(texts) / 20)
