"""Which sites can fetch from each other, as the operator's own table has it."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import TEXT, Array, positions_in, sealed_copy
from planner.errors import InputError, some_of


@dataclass(frozen=True, eq=False)
class Links:
    """Site `first[k]` and site `second[k]`, by id, can each fetch from the other."""

    first: Array
    second: Array
    name: str = "a table"

    def __post_init__(self) -> None:
        for side in ("first", "second"):
            object.__setattr__(self, side, sealed_copy(getattr(self, side), TEXT))
        if self.first.ndim != 1 or self.first.shape != self.second.shape:
            raise InputError("Each link needs two site ids.")

    def check_known(self, ids: Array) -> None:
        named = np.append(self.first, self.second)
        if strangers := list(dict.fromkeys(named[positions_in(ids, named) < 0].tolist())):
            raise InputError(
                f"The links in {self.name} name sites that are not in the network: "
                f"{some_of(strangers)}. Correct the table, or check the id column (--id-column) "
                "and the filter (--where)."
            )
