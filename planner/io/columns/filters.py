"""Keeping the rows whose cell is a value, or contains a text."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from planner.errors import InputError
from planner.model.ids import loose

Where = Sequence[tuple[str, str]]
# After a column's name, this asks for "contains" in place of "is".
CONTAINS = "~"
# A cell that LISTS a wanted value among others is left out, but the user is told.
LISTS, MEETS = 1, 2
_LEGAL_FORM = re.compile(r"(?i)(inc|ltd|llc|l\.?p|plc|corp|co|tbk|s\.? ?[al](\.? ?[us])?|s|as)\.?")


def condition(text: str) -> tuple[str, str]:
    """'mcc=262' or 'operators~Alpha', as a pair of `Where`."""
    if not (parts := re.fullmatch(r"([^=~]+)(=|~=?)(.*)", text, re.DOTALL)):
        raise InputError(
            f"Cannot read --where {text}. Write it as COLUMN=VALUE, or as COLUMN~TEXT for cells "
            "that contain the text."
        )
    return parts[1] if parts[2] == "=" else parts[1] + CONTAINS, parts[3]


def spelled(name: str, value: str) -> str:
    return name + value if name.endswith(CONTAINS) else f"{name}={value}"


def as_flag(name: str, value: str) -> str:
    text = spelled(name, value)
    return f"--where {text}" if re.fullmatch(r"[\w=~.-]+", text) else f'--where "{text}"'


def items_of(cell: str) -> list[str]:
    """'Alpha, Beta' lists two, but 'Alpha, S.A.' is one name, and 1,5 is a number."""
    items = [
        item.strip(" '\"[]{}")
        for item in re.split(r"[,;|/+\n]| & (?!Co\b)| and | und ", cell[:500])
    ]
    if len(items) == 1 or re.fullmatch(r"-?\d+,\d+", cell) or not items[0]:
        return [cell]
    named = [item for item in items if item and not _LEGAL_FORM.fullmatch(item)]
    return named if len(named) > 1 or cell.startswith("[") else [cell]


def tests_of(where: Where, number_of: Callable[[str], int]) -> dict[int, Callable[[str], int]]:
    """For each filtered column, how a cell stands to its conditions: MEETS, LISTS or 0."""
    conditions: dict[int, tuple[set[str], list[str]]] = {}
    for name, value in where:
        values, parts = conditions.setdefault(number_of(name.removesuffix(CONTAINS)), (set(), []))
        if name.endswith(CONTAINS):
            parts.append(value.strip().casefold())
        else:
            values.add(loose(value))
    return {column: _test(*wanted) for column, wanted in conditions.items()}


def _test(values: set[str], parts: list[str]) -> Callable[[str], int]:
    @lru_cache(maxsize=2**16)
    def verdict(cell: str) -> int:
        if loose(cell) in values or any(part in cell.casefold() for part in parts):
            return MEETS
        if not cell.isalnum() and not values.isdisjoint(map(loose, items_of(cell))):
            return LISTS
        return 0

    return verdict
