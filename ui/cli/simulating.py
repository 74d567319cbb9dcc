"""`simulate`."""

from pathlib import Path
from typing import Annotated, Any

from planner.errors import InputError
from planner.io import suffixes
from planner.model import parameters as p
from planner.model.units import percent
from ui.cli.flags import Common, ContentFlags, PlanFlags, RunFlags, option
from ui.cli.groups import flag
from ui.cli.site_flags import SiteFlags
from ui.cli.terminal import say, say_json, say_pairs, warn_of

_RUN, _EXPORT = "Simulation", "Exports"


def simulate(
    source: SiteFlags,
    content: ContentFlags,
    how: PlanFlags,
    run: RunFlags,
    common: Common,
    policy: Annotated[
        str, option("--policy", f"{', '.join(p.POLICIES)}; the first by default.", _RUN)
    ] = "lru",
    trace: Annotated[Path | None, option("--trace", "Replay this request log.", _RUN)] = None,
    plan: Annotated[Path | None, option("--plan", "The plan that static replays.", _RUN)] = None,
    cache_latency: Annotated[float, flag(p.CACHE_LATENCY, _RUN)] = p.CACHE_LATENCY.default,
    origin_latency: Annotated[float, flag(p.ORIGIN_LATENCY, _RUN)] = p.ORIGIN_LATENCY.default,
    out: Annotated[
        Path | None,
        option("--out", "Hits and fetches per site (.csv, .xlsx, .gpkg, .geojson).", _EXPORT),
    ] = None,
    chart: Annotated[
        Path | None,
        option(
            "--chart",
            "The convergence curve or, under drift, when to re-plan (.png, .svg, .csv).",
            _EXPORT,
        ),
    ] = None,
) -> None:
    """Run LRU or another policy on the actual geometry."""
    from planner.io.readers.logs import read_log
    from planner.io.readers.plans import read_plan
    from planner.io.writers.result_sheets import traffic_columns
    from planner.io.writers.site_export import write_points
    from planner.placement.evaluation import check_fits
    from planner.simulation import simulator
    from planner.studies.descriptions import inputs_in_words
    from planner.studies.drift import ageing
    from ui.cli.inputs import load_inputs
    from ui.cli.site_inputs import check_outputs

    p.check_choice("policy", policy, p.POLICIES)
    p.CACHE_LATENCY.check(cache_latency)
    p.ORIGIN_LATENCY.check(origin_latency)
    if plan and policy != "static":
        raise InputError("Only --policy static replays a plan. Add that, or leave out --plan.")
    check_outputs(
        [(out, suffixes.TABLES_OR_LAYERS), (chart, suffixes.CHARTS)],
        source,
        content,
        how,
        trace,
        plan,
    )
    log = None
    if trace:
        log = read_log(
            trace, file_column=content.file_column, size_column=content.size_column, crs=source.crs
        )
        warn_of(log.warnings)
    own_content = content.popularity or content.files or content.zipf is not None
    inputs = load_inputs(
        source, content, how, common, log.catalogue if log and not own_content else None
    )
    scenario = inputs.scenario
    replayed = read_plan(plan, scenario) if plan else inputs.saved_plan
    if replayed:
        check_fits(scenario, replayed)
    found = simulator.simulate(scenario, policy, log=log, plan=replayed, **run.given())
    warn_of(found.warnings)
    aged = (
        ageing(inputs.result(), found, run.half_life)
        if run.half_life and policy != "static"
        else None
    )
    if out:
        write_points(traffic_columns(scenario.sites, found), out)
    if chart:
        from planner.charts.chart_drawing import save_chart
        from planner.charts.result_charts import ageing_chart, convergence_chart

        save_chart(ageing_chart(aged) if aged else convergence_chart([found]), chart)

    latency, traffic = found.latency_ms(cache_latency, origin_latency), scenario.traffic_gbps
    saved = None if traffic is None else traffic * (1 - found.byte_miss)
    if common.json:
        keys = (
            "policy",
            "miss",
            "interval",
            "requests",
            "warmup",
            "steady",
            "byte_miss",
            "warnings",
        )
        more: dict[str, Any] = {
            "uncovered": found.uncovered,
            "latency_ms": latency,
            "backhaul_saved_gbps": saved,
        }
        after = aged.overtaken_after if aged and aged.overtaken_after < float("inf") else None
        say_json({key: getattr(found, key) for key in keys} | more | {"replan_after": after})
        return
    low, high = (percent(edge, 2) for edge in found.interval)
    lines = {
        "Policy": f"{policy}: {p.POLICIES[policy]}",
        "Requests": (
            f"{found.requests:,} after a warm-up of {found.warmup:,}, "
            f"{'steady' if found.steady else 'not steady'}"
        ),
        "Miss": f"{percent(found.miss, 2)} (simulated; 95 % interval {low} to {high})",
        "Byte miss": percent(found.byte_miss, 2) * (scenario.catalogue.sizes is not None),
        "Uncovered": percent(found.uncovered),
        "Latency": (
            f"{latency:.1f} ms on average, at {cache_latency:g} ms a hit and "
            f"{origin_latency:g} ms a miss"
        ),
        "Backhaul": "" if saved is None else f"{saved:,.3g} Gbit/s saved",
    }
    given = {k: v for k, v in inputs_in_words(scenario).items() if k not in ("Strategy", "Regions")}
    say_pairs(given | {name: text for name, text in lines.items() if text})
    if aged:
        say(aged.in_words())
