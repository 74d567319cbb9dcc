"""The charts of the studies of reach, of storage and of a log."""

import numpy as np

from planner.arrays import Array
from planner.backtesting.outcome import Backtest
from planner.charts.chart import Chart, Series, Spot
from planner.charts.result_charts import MISS
from planner.model.methods import TITLES
from planner.model.units import describe_storage, percent, three_digits
from planner.studies.servers import ServersCurve
from planner.studies.sizing import Curve, Prices, Sizing, payoff, savings

_SMOOTH_POINTS, _TIME_POINTS = 80, 60
# On a time axis, a log with fewer of its periods in use than this would be mostly gaps.
_LEAST_FILLED = 0.6


def reach_chart(curve: ServersCurve, servers: int | None = None) -> Chart:
    """`servers` is the number that the plan was made for."""
    series = [
        Series("This plan", curve.servers, curve.this_plan, "site-specific", marker="o"),
        Series(
            "A plan made for that number",
            curve.servers,
            curve.planned_for,
            "average",
            "dashed",
            "s",
        ),
    ]
    return Chart(
        "Miss against usable sites",
        "Sites that a phone can use",
        MISS,
        series,
        mark=(servers, "now") if servers is not None and servers <= curve.servers[-1] else None,
    )


def storage_chart(
    sizing: Sizing, target_miss: float | None = None, now: int | None = None
) -> Chart:
    """By default the target is the study's own. `now` is today's capacity, in chunks."""
    target = sizing.target_miss if target_miss is None else target_miss
    series, spots = list[Series](), list[Spot]()
    for curve in filter(len, sizing.curves):
        capacities = _along(curve)
        x = _amounts(sizing, capacities)
        series.append(Series(TITLES[curve.method], x, curve.at(capacities)[0], curve.method))
        if target is not None and target >= sizing.uncovered:
            found = sizing.size_for(target, curve.method)
            if found.capacity is not None and found.miss is not None:
                amount = found.bytes or found.capacity
                text = describe_storage(amount, sizing.chunks)
                # The curves fall, so they leave room below left and above right.
                spots.append(Spot(amount, found.miss, text, curve.method, not spots, bool(spots)))
    return Chart(
        "Miss against storage",
        _storage_label(sizing),
        MISS,
        series,
        log_x=True,
        mark=_now(sizing, now),
        level=None if target is None else (target, f"target {percent(target)}"),
        spots=spots,
        note=_missing(sizing),
    )


def saving_chart(
    sizing: Sizing, prices: Prices, traffic_gbps: float | None, now: int | None = None
) -> Chart:
    """Net of the caches' cost. The lines end where their losses would flatten the peaks."""
    peaks = [
        (curve, best)
        for curve in sizing.curves
        if (best := payoff(sizing, prices, traffic_gbps, curve.method))
    ]
    depth = max((max(abs(best.saving), best.site_cost) for _, best in peaks), default=0)
    series, spots = list[Series](), list[Spot]()
    for curve, best in peaks:
        capacities = np.union1d(_along(curve), [best.capacity])
        saved = savings(sizing, curve, prices, traffic_gbps, capacities)
        shown = (capacities <= best.capacity) | (saved >= min(best.saving, 0) - depth)
        x = _amounts(sizing, capacities[shown])
        series.append(Series(TITLES[curve.method], x, saved[shown], curve.method))
        if best.pays:
            amount = best.bytes or best.capacity
            text = f"{three_digits(best.saving)} with {describe_storage(amount, sizing.chunks)}"
            crowded = any(abs(other.y - best.saving) < depth / 3 for other in spots)
            spots.append(Spot(amount, best.saving, text, curve.method, True, not crowded))
    return Chart(
        "Saving against storage" if spots or not series else "No amount of storage pays",
        _storage_label(sizing),
        "Net saving a month",
        series,
        log_x=True,
        percent=False,
        mark=_now(sizing, now),
        level=(0, ""),
        spots=spots,
        note=_missing(sizing),
    )


def _along(curve: Curve) -> Array:
    between = np.geomspace(curve.capacities[0], curve.capacities[-1], _SMOOTH_POINTS)
    return np.union1d(between.round().astype(np.int64), curve.capacities)


def _amounts(sizing: Sizing, capacities: Array) -> list[float]:
    return [sizing.in_bytes(capacity) or capacity for capacity in capacities.tolist()]


def _now(sizing: Sizing, capacity: int | None) -> tuple[float, str] | None:
    return None if capacity is None else (sizing.in_bytes(capacity) or capacity, "now")


def _storage_label(sizing: Sizing) -> str:
    if sizing.file_bytes:
        return "Storage per site"
    return f"Storage per site ({'files' if sizing.chunks == 1 else 'chunks'})"


def _missing(sizing: Sizing) -> str:
    if sizing.from_log:
        return "Scored on the log's own counts. How LRU fares takes a backtest."
    return " ".join(curve.note for curve in sizing.curves if not len(curve))


def backtest_chart(backtest: Backtest) -> Chart:
    """The recipe, or else the best that plans anything, against the best policy and plain LRU."""
    planned = backtest.recipe
    if not planned.planned_share:
        recipes = [method for method in backtest.methods if method.planned_share]
        planned = min(recipes, key=lambda method: method.cost, default=planned)
    plain = [method for method in backtest.methods if method.name == "lru"]
    series = []
    for method in dict.fromkeys([planned, backtest.rival, *plain]):
        starts, misses = backtest.over_time(method, _TIME_POINTS)
        series.append(
            Series(
                f"{method.title}: {percent(method.miss)}",
                starts,
                misses,
                "site-specific" if method.planned_share else method.policy,
                "solid" if method in (planned, backtest.rival) else "dashed",
                "o" if len(starts) < 20 else "",
            )
        )
    starts, x_label, gappy = backtest.period_starts, "Requests so far", False
    if backtest.timed:
        gappy = len(starts) * backtest.every < _LEAST_FILLED * (np.ptp(starts) + backtest.every)
        x_label = "Time (UTC), without the log's gaps" if gappy else "Time (UTC)"
    return Chart(
        f"Miss over time in {backtest.log_name[:40]}",
        x_label,
        MISS,
        series,
        dates=backtest.timed,
        even_steps=bool(gappy),
    )
