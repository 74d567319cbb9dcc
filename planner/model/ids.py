"""Matching ids, which are text but may have passed through a spreadsheet as numbers."""

import re
from collections.abc import Callable
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from planner.arrays import TEXT, Array

_WHOLE = re.compile(r"(-?\d+)[.,]0+")
# Ids already found unique, so that dragging one site of a million does not check them all again.
_unique: WeakValueDictionary[int, Array] = WeakValueDictionary()


class IdIndex:
    """Finds ids among known ones. A loose match counts if it is the only one."""

    def __init__(self, known: Array) -> None:
        self._exact = {text: k for k, text in enumerate(known.tolist())}

    @cached_property
    def _loose(self) -> dict[str, int]:
        near: dict[str, int] = {}
        for text, k in self._exact.items():
            near[loose(text)] = -1 if loose(text) in near else k
        return near

    def positions(self, wanted: Array) -> Array:
        """Where each id stands, or -1."""
        found = np.array([self._exact.get(text, -1) for text in wanted.tolist()], np.int64)
        lost = np.flatnonzero(found < 0)
        found[lost] = [self._loose.get(loose(text), -1) for text in wanted[lost].tolist()]
        return found


def without_point(text: str) -> str:
    """'2367.0' is the id 2367 after a trip through a spreadsheet or a data frame."""
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else text


def plain_ids(ids: Array) -> Array:
    """Drops '.0' if every id with a point is such a number, so that '1.0' survives beside '1.1'."""
    dotted = np.flatnonzero(np.strings.find(ids, ".") >= 0)
    if not len(dotted) or not all(_WHOLE.fullmatch(text) for text in ids[dotted].tolist()):
        return ids
    ids = ids.copy()
    ids[dotted] = [without_point(text) for text in ids[dotted].tolist()]
    return ids


def loose(text: str) -> str:
    """What is left of a value after Excel has had it: no case, leading zeros or '.0'."""
    text = without_point(text.strip().casefold())
    return text.lstrip("0") or "0" if text.isdecimal() else text


def all_unique(ids: Array) -> bool:
    if _unique.get(id(ids)) is not ids:
        # Sorted hashes take less time and memory than a set. In stretches, for the GUI thread.
        hashes = np.empty(len(ids), np.int64)
        try:
            _hash_into(hashes, ids, _hashes_of_ascii)
        except UnicodeError:
            _hash_into(hashes, ids, lambda some: list(map(hash, some.tolist())))
        hashes.sort()
        if not np.diff(hashes).all() and len(set(ids.tolist())) < len(ids):
            return False
        _unique[id(ids)] = ids
    return True


def _hash_into(hashes: Array, ids: Array, hashed: Callable[[Array], Array | list[int]]) -> None:
    for start in range(0, len(ids), 2**16):
        hashes[start : start + 2**16] = hashed(ids[start : start + 2**16])


def _hashes_of_ascii(ids: Array) -> Array:
    """Of the first 24 letters. Ids that differ only later are told apart by the caller's set."""
    first, second, third = ids.astype("S24").view(np.uint64).reshape(-1, 3).T
    mixed = first
    for word in (second, third):
        mixed = mixed * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(32))) + word
    return mixed.view(np.int64)


def made_unique(names: Array, order: Array | None = None) -> Array:
    """Repeats get '#2', '#3' and so on, in the given order."""
    listed = names.tolist()
    taken = set(listed)
    if len(taken) == len(listed):
        return names
    uses: dict[str, int] = {}
    for k in range(len(listed)) if order is None else order.tolist():
        name = listed[k]
        if name in uses:
            while listed[k] in taken:
                uses[name] += 1
                listed[k] = f"{name}#{uses[name]}"
            taken.add(listed[k])
        uses.setdefault(name, 1)
    return np.array(listed, TEXT)
