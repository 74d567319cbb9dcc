"""How much storage a target needs, and whether it pays."""

from planner.studies.sizing.curve import Curve, Size, Sizing
from planner.studies.sizing.prices import Payoff, Prices, payoff, savings
from planner.studies.sizing.study import evenly_equipped, size, sizes, study_storage
from planner.studies.sizing.wording import (
    basis_in_words,
    curve_columns,
    payoff_in_words,
    sizes_in_words,
)

__all__ = [
    "Curve",
    "Payoff",
    "Prices",
    "Size",
    "Sizing",
    "basis_in_words",
    "curve_columns",
    "evenly_equipped",
    "payoff",
    "payoff_in_words",
    "savings",
    "size",
    "sizes",
    "sizes_in_words",
    "study_storage",
]
