"""`size`."""

from dataclasses import asdict
from typing import Annotated

from planner.errors import InputError
from planner.model import parameters as p
from planner.model.units import percent
from ui.cli.flags import Common, ContentFlags, PlanFlags
from ui.cli.groups import flag
from ui.cli.policy_flags import Policies, policies_in
from ui.cli.site_flags import SiteFlags
from ui.cli.terminal import say, say_json, say_table, warn_of


def size(
    source: SiteFlags,
    content: ContentFlags,
    how: PlanFlags,
    common: Common,
    target_miss: Annotated[float, flag(p.TARGET_MISS, has_default=False)],
    policy: Policies = None,
) -> None:
    """Find the least storage per site that meets a target, for each strategy and for LRU."""
    from planner.studies.sizing import sizes, sizes_in_words
    from ui.cli.inputs import load_inputs

    p.TARGET_MISS.check(target_miss)
    methods = list(dict.fromkeys([*p.STRATEGIES, "lru", *policies_in(policy)]))
    scenario = load_inputs(source, content, how, common).scenario
    found = sizes(scenario, target_miss, methods)
    chosen = found[scenario.strategy]
    if chosen.capacity is None:
        raise InputError(chosen.note)
    warn_of(entry.note for entry in found.values() if entry.note)
    if common.json:
        figures = {"capacity": chosen.capacity, "miss": chosen.miss, "bytes": chosen.bytes}
        say_json(figures | {"methods": [_size_json(asdict(entry)) for entry in found.values()]})
        return
    rows = [
        [
            e.method,
            e.describe(scenario.chunks),
            percent(e.miss, 2),
            "evaluated" if e.method in p.STRATEGIES else "simulated",
        ]
        for e in found.values()
    ]
    say_table([["Method", "Storage per site", "Miss", "How"], *rows])
    say(sizes_in_words(chosen, found["lru"], scenario.chunks, target_miss))


def _size_json(entry: dict[str, object]) -> dict[str, object]:
    return {"name": entry.pop("method")} | entry
