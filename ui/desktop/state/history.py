"""What can be undone."""

from dataclasses import dataclass, field
from typing import Any

from planner.model.scenario import Scenario
from planner.studies.answers import Answer
from planner.studies.references import Pinned, Today

_MOST_STEPS = 500


@dataclass(eq=False)
class Work:
    """A scenario and what is known of it so far. Undo comes back to the very same figures.

    `kind` is what was changed: a run of changes of one kind shares its `today`.
    """

    scenario: Scenario
    today: Today | None = None
    kind: str = ""
    answer: Answer = field(default_factory=Answer)
    refusal: str = ""
    studies: dict[str, Any] = field(default_factory=dict)


@dataclass(eq=False)
class Step:
    label: str
    work: Work
    pinned: tuple[Pinned, ...] = ()


class History:
    def __init__(self, first: Step) -> None:
        self._steps, self._at = [first], 0

    @property
    def current(self) -> Step:
        return self._steps[self._at]

    @property
    def undo_label(self) -> str:
        return self.current.label if self._at else ""

    @property
    def redo_label(self) -> str:
        return self._steps[self._at + 1].label if self._at + 1 < len(self._steps) else ""

    def push(self, step: Step, amend: bool = False) -> None:
        self._steps = [*self._steps[: self._at + (not amend)], step][-_MOST_STEPS:]
        self._at = len(self._steps) - 1

    def move(self, by: int) -> None:
        self._at = min(max(self._at + by, 0), len(self._steps) - 1)
