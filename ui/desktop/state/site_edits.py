"""What the menus do to the selected sites."""

import numpy as np

from planner.errors import counted
from planner.geometry.regions import sites_in_study_area
from planner.model import edits
from planner.model.scenario import Scenario
from ui.desktop.state.tasks import Task
from ui.desktop.state.workbench import Workbench


def select_all(bench: Workbench) -> None:
    bench.select(np.arange(len(bench.scenario.sites)))


def all_off(bench: Workbench) -> bool:
    which = bench.selection
    return bool(len(which) and bench.scenario.sites.values("off")[which].all())


def switch(bench: Workbench) -> None:
    which, off = bench.selection, not all_off(bench)
    label = f"switch {'off' if off else 'on'} {counted(len(which), 'site')}"
    bench.edit_sites(label, lambda scenario: edits.flagged(scenario, which, off=off))


def delete(bench: Workbench) -> None:
    which = bench.selection
    label = f"delete {counted(len(which), 'site')}"
    bench.edit_sites(label, lambda scenario: edits.deleted(scenario, which))


def keep_only(bench: Workbench, in_study_area: bool = False) -> None:
    """The rest of the network goes with its clients, so there is no earlier plan to compare."""
    scenario, selection = bench.scenario, bench.selection

    def kept(_tell: object) -> Scenario:
        which = sites_in_study_area(scenario) if in_study_area else selection
        return edits.kept_only(scenario, which)

    def use(smaller: Scenario) -> None:
        if bench.scenario is scenario:
            bench.select(np.empty(0))
            bench.change(smaller, f"keep only {counted(len(smaller.sites), 'site')}", None)
            bench.narrowed.emit()

    bench.runner.start(Task("open", kept, use))
