"""Tables for people. The first row of each is its header."""

from collections.abc import Sequence

from planner.model.methods import TITLES
from planner.model.units import describe_storage, distance, percent, percent_down, three_digits
from planner.placement.evaluation import Result
from planner.studies.comparison import Comparison
from planner.studies.references import Pinned


def region_table(result: Result) -> list[list[str]]:
    header = [
        "Region",
        "Sites",
        "km²",
        "Sites per km²",
        "Demand",
        "Evaluated miss",
        "Predicted miss",
    ]
    return [header] + [
        [
            region.name,
            f"{region.sites:,}",
            three_digits(region.area_km2),
            three_digits(region.density_per_km2),
            percent(region.demand_share),
            percent(region.miss),
            percent(region.predicted_miss),
        ]
        for region in result.regions
    ]


def comparison_table(comparison: Comparison) -> list[list[str]]:
    rows = [["Method", "Miss", "How", "Predicted (Poisson)"]]
    for entry in comparison.entries:
        how = entry.kind if entry.miss is not None else "not possible"
        if entry.interval:
            how += f", ± {50 * (entry.interval[1] - entry.interval[0]):.2f}"
        rows.append([entry.name, percent(entry.miss), how, percent(entry.predicted_miss)])
    if comparison.result.scenario.catalogue.sizes is not None:
        for row, cell in zip(
            rows, ["Byte miss", *(percent(e.byte_miss) for e in comparison.entries)], strict=True
        ):
            row[-1] = cell
    if (floor := comparison.result.floor) is not None:
        rows.append(["floor", percent_down(floor), "proven bound", "–"])
    return rows


def scenario_table(named: Sequence[Pinned]) -> list[list[str]]:
    """Each miss is set against that of the first scenario."""
    rows = [
        [
            "Scenario",
            "Sites on",
            "Range",
            "Storage",
            "Strategy",
            "Miss",
            "Points",
            "Floor",
            "Uncovered",
        ]
    ]
    for entry in named:
        result, scenario = entry.result, entry.result.scenario
        storage = describe_storage(scenario.budget or scenario.capacity, scenario.chunks)
        rows.append(
            [
                entry.name,
                f"{(~scenario.sites.values('off')).sum():,}",
                distance(scenario.typical_radius_m),
                storage + " in all" * (scenario.budget is not None),
                TITLES[scenario.strategy],
                percent(result.miss, 2),
                "–" if entry is named[0] else f"{100 * (result.miss - named[0].result.miss):+.2f}",
                "–" if result.floor is None else percent_down(result.floor),
                percent(result.uncovered),
            ]
        )
    return rows
