"""From flags to a scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.evaluation.results import Result, evaluate
from planner.io.readers.links import read_links
from planner.model import parameters as p
from planner.model.catalogue import Catalogue
from planner.model.differences import plan_inputs_changed
from planner.model.plan import Plan
from planner.model.scenario import Scenario
from planner.project.file import Project
from planner.studies import comparison
from planner.studies.comparison import Comparison, entries_for
from ui.cli.content_inputs import catalogue_from
from ui.cli.flags import Common, ContentFlags, PlanFlags
from ui.cli.site_flags import SiteFlags
from ui.cli.site_inputs import layer_paths, load_layers, load_sites
from ui.cli.terminal import noting_warnings, warn, warn_of
from ui.jit_warm_up import compile_elsewhere


@dataclass(frozen=True, eq=False)
class Inputs:
    """`project` is the file that SITES named, if it was one. `warnings` are the readers'."""

    scenario: Scenario
    project: Project | None
    warnings: tuple[str, ...] = ()

    @cached_property
    def saved_plan(self) -> Plan | None:
        """The project's own plan, unless a flag has changed what it depends on. Says which."""
        if not (saved := self.project.result if self.project else None):
            return None
        if not (changed := plan_inputs_changed(saved.scenario, self.scenario)):
            return saved.plan
        labels = [p.SETTINGS[n].label.lower() if n in p.SETTINGS else n for n in changed]
        warn(
            f"The project's saved plan is set aside and one is made afresh, since these changed: "
            f"{', '.join(labels)}. To score the saved one instead, export it and use `evaluate`."
        )
        return None

    def as_project(self, result: Result | None) -> Project:
        """With all that the named project holds and the flags have not outdated."""
        if self.project is None:
            return Project(self.scenario, result, import_warnings=self.warnings)
        project = replace(
            self.project, scenario=self.scenario, result=result, import_warnings=self.warnings
        )
        if plan_inputs_changed(self.project.scenario, self.scenario):
            return replace(project, today=None, sizing=None, backtest=None)
        if self.scenario.catalogue.file_bytes != self.project.scenario.catalogue.file_bytes:
            return replace(project, sizing=None)
        return project

    def result(self) -> Result:
        saved = self.saved_plan
        compile_elsewhere()
        return evaluate(self.scenario, saved) if saved else comparison.plan(self.scenario)

    def comparison(
        self, policies: Sequence[str] = ("lru",), q: float = p.ADMISSION.default
    ) -> Comparison:
        result = self.result()
        return Comparison(result, tuple(entries_for(result, policies, q)))


def load_inputs(
    sites: SiteFlags,
    content: ContentFlags,
    plan: PlanFlags,
    common: Common,
    catalogue: Catalogue | None = None,
) -> Inputs:
    """Flags that are given override what a project file holds."""
    if plan.signals and plan.demand:
        raise InputError("The places of --signals are the demand. Leave out --demand.")
    if sites.parent_column not in (None, "none") and "hubs" in plan.settings:  # type: ignore[attr-defined]
        raise InputError(
            "Give the routes (--parent-column) or a number of hubs (--hubs), not both."
        )
    with noting_warnings() as noted:
        scenario, project = _scenario(sites, content, plan, common, catalogue)
    earlier = project.import_warnings if project else ()
    new = [words for words in noted if not project or words not in project.notes]
    return Inputs(scenario, project, tuple(dict.fromkeys([*earlier, *new])))


def _scenario(
    sites: SiteFlags,
    content: ContentFlags,
    plan: PlanFlags,
    common: Common,
    catalogue: Catalogue | None,
) -> tuple[Scenario, Project | None]:
    given: dict[str, Any] = content.settings | plan.settings
    given |= {"strategy": plan.strategy, "seed": common.seed, "minimise": plan.minimise}
    found, project = load_sites(sites, common.seed, bool(layer_paths(plan) or plan.signals))
    warn_of(project.notes if project else ())
    base = project.scenario if project else None
    if isinstance(table := given.get("links"), Path):
        given["links"] = read_links(table, found.sites)
    if plan.signals:
        from planner.io.readers.signals import read_signals

        columns = {"signal_column": plan.signal_column, "weight_column": plan.weight_column}
        heard = read_signals(plan.signals, found.sites, crs=sites.crs, **columns)
        warn_of(heard.warnings)
        if unused := [p.SETTINGS[n].flag for n in ("radius_m", "shadowing_db") if given.get(n)]:
            warn(
                f"The signals alone say what a phone hears, so {' and '.join(unused)} is not used."
            )
        given["signals"] = heard.signals
    given |= load_layers(plan, sites, found.sites, base, given.get("radius_m"))
    given["catalogue"] = catalogue_from(content, catalogue or (base.catalogue if base else None))
    changes = {name: value for name, value in given.items() if value is not None}
    if base is None:
        scenario = Scenario(found.sites, **changes)
    else:
        changes = {
            k: v for k, v in (changes | {"sites": found.sites}).items() if v != getattr(base, k)
        }
        changes |= {name: None for name in _displaced(given) if getattr(base, name) is not None}
        scenario = replace(base, **changes) if changes else base
    if found.sites.traffic is not None and (scenario.demand != "sites" or scenario.signals):
        warn_of(["The traffic column counts only under --demand sites."])
    return scenario, project


def _displaced(given: dict[str, Any]) -> list[str]:
    """A project's way of sharing out storage gives way to another that the flags name."""
    names = ["equip"] if "budget" in given else []
    if "budget" not in given and given.keys() & {"capacity", "equip"}:
        names = ["budget", "cap"]
    return [name for name in names if name not in given]
