"""Keeping text that looks like a formula from being run as one."""

import re

import numpy as np

from planner.arrays import Array

_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_NUMBER = re.compile(r"-\d+([.,]\d+)?([eE][-+]?\d+)?")


def shielded(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the text as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unshielded(cells: Array) -> Array:
    if len(marked := np.flatnonzero(np.strings.startswith(cells, "'"))):
        cells[marked] = [text[bool(_FORMULA.match(text)) :] for text in cells[marked].tolist()]
    return cells
