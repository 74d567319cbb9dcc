"""Keeping the rows whose cell is a value, or contains a text."""

import re
from collections.abc import Callable, Sequence

from planner.errors import InputError
from planner.model.ids import loose

Where = Sequence[tuple[str, str]]
# After a column's name, this asks for "contains" in place of "is".
CONTAINS = "~"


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


def tests_of(where: Where, number_of: Callable[[str], int]) -> dict[int, Callable[[str], bool]]:
    """For each filtered column, whether a cell meets any of its conditions."""
    conditions: dict[int, tuple[set[str], list[str]]] = {}
    for name, value in where:
        values, parts = conditions.setdefault(number_of(name.removesuffix(CONTAINS)), (set(), []))
        if name.endswith(CONTAINS):
            parts.append(value.strip().casefold())
        else:
            values.add(loose(value))
    return {column: _test(*wanted) for column, wanted in conditions.items()}


def _test(values: set[str], parts: list[str]) -> Callable[[str], bool]:
    def meets(cell: str) -> bool:
        return loose(cell) in values or any(part in cell.casefold() for part in parts)

    return meets
