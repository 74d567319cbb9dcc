"""Flags that list policies or other methods."""

from typing import Annotated

from planner.model import parameters as p
from ui.cli.flags import option

Policies = Annotated[
    list[str] | None,
    option("--policy", f"Instead of lru: {', '.join(p.POLICIES)} or all. Repeatable."),
]


def listed(given: list[str] | None) -> list[str]:
    return list(dict.fromkeys(name.strip() for text in given or () for name in text.split(",")))


def policies_in(given: list[str] | None) -> list[str]:
    names = listed(given) or ["lru"]
    names = [name for name in p.POLICIES if name != "static"] if "all" in names else names
    for name in names:
        p.check_choice("policy", name, p.POLICIES)
    return names
