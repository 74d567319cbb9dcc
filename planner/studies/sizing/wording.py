"""A study of storage in sentences, and its curves as a table."""

from typing import Any

from planner.errors import counted
from planner.model.methods import TITLES
from planner.model.units import Bytes, describe_storage, percent, three_digits
from planner.studies.sizing.curve import Size, Sizing, name_of
from planner.studies.sizing.prices import Payoff, Prices, payoff, savings

_ROUND_TARGETS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05)
WITHHELD = (
    "How a policy such as LRU fares depends on the order of requests, which counts from a log "
    "have lost. Replay the log with `cellcache backtest`."
)
SCORED_ON_ITS_COUNTS = (
    "The plan is scored on the counts it was planned from, so fresh requests will miss more, and "
    "need more storage. Check it with `cellcache backtest`."
)


def on_a_sample(method: str) -> str:
    return (
        f"{name_of(method)} is simulated on a sample of the catalogue, in caches that are smaller "
        "in proportion: the real ones hold too many files for a full run."
    )


def sizes_in_words(planned: Size, lru: Size | None, chunks: int, target_miss: float) -> str:
    if planned.capacity is None:
        return planned.note
    words = f"A miss of {percent(target_miss)} takes {_amount(planned, chunks)} per site."
    return words if lru is None else f"{words} {lru_in_words(planned, lru, chunks)}"


def lru_in_words(planned: Size, lru: Size, chunks: int) -> str:
    if lru.capacity is None or planned.capacity is None:
        return lru.note
    times = lru.capacity / planned.capacity
    return f"LRU needs {times:.1f} times the storage of this plan: {_amount(lru, chunks)}."


def _amount(found: Size, chunks: int) -> str:
    return found.describe(chunks) if found.confirmed else f"about {found.describe(chunks)}"


def targets_table(sizing: Sizing) -> list[list[str]]:
    """The storage per site for round targets, read from the curves."""
    methods = [curve.method for curve in sizing.curves if len(curve)]
    rows = [["Miss", *(f"{TITLES[method]}, about" for method in methods)]]
    for target in _ROUND_TARGETS:
        if target >= sizing.uncovered:
            found = [sizing.size_for(target, method) for method in methods]
            rows.append([percent(target, 0), *(each.describe(sizing.chunks) for each in found)])
    return rows


def basis_in_words(sizing: Sizing) -> str:
    """What the figures rest on."""
    storage = f"Each cache has the same storage, at {counted(sizing.equipped, 'site')}."
    if sizing.from_log:
        return f"{storage} {SCORED_ON_ITS_COUNTS}"
    return f"{storage} Popularity is taken as known and steady, and requests as independent."


def payoff_in_words(sizing: Sizing, prices: Prices, traffic_gbps: float | None) -> str:
    """Whether the plan pays, and how LRU compares. Empty until the plan has its curve."""
    planned = payoff(sizing, prices, traffic_gbps)
    if planned is None:
        return ""
    words = [_pays(sizing, planned) if planned.pays else _does_not_pay(sizing, planned)]
    if not prices.storage_per_tb:
        words.append("No price per TB is given, so storage counts as free.")
    lru = payoff(sizing, prices, traffic_gbps, "lru")
    if lru and lru.pays:
        words.append(
            f"LRU saves at most {three_digits(lru.saving)} a month, with {_storage(sizing, lru)} "
            "per site."
        )
    elif lru:
        words.append("LRU does not pay." if planned.pays else "LRU does not pay either.")
    return " ".join(words)


def _pays(sizing: Sizing, best: Payoff) -> str:
    return (
        f"Caching pays most with about {_storage(sizing, best)} per site, at a miss of "
        f"{percent(best.miss)}. That saves {three_digits(best.saving)} a month: "
        f"{three_digits(best.backhaul_saving)} for {three_digits(best.backhaul_saved_gbps)} Gbit/s "
        f"of backhaul, less {three_digits(best.storage_cost + best.site_cost)} for the caches."
    )


def _does_not_pay(sizing: Sizing, best: Payoff) -> str:
    words = (
        f"Caching does not pay at these prices: with a cache at {counted(sizing.equipped, 'site')}"
        f", every amount of storage loses at least {three_digits(abs(best.saving))} a month."
    )
    if best.break_even_per_gbps:
        words += f" It would pay if a Gbit/s cost over {three_digits(best.break_even_per_gbps)}."
    if sizing.equipped > 1:
        words += " Caches at fewer sites may still pay (--equip)."
    return words


def _storage(sizing: Sizing, best: Payoff) -> str:
    return describe_storage(best.bytes or best.capacity, sizing.chunks)


def curve_columns(
    sizing: Sizing, prices: Prices | None = None, traffic_gbps: float | None = None
) -> dict[str, list[Any]]:
    """A row for each measured point. What cannot be known is None."""
    names = "method capacity bytes total_bytes miss byte_miss run backhaul_saved_gbps saving"
    columns: dict[str, list[Any]] = {name: [] for name in names.split()}
    for curve in filter(len, sizing.curves):
        unknown: list[Any] = [None] * len(curve)
        amounts: list[Bytes | None] = [sizing.in_bytes(each) for each in curve.capacities]
        saved_gbps = saving = unknown
        if traffic_gbps is not None:
            saved_gbps = (traffic_gbps * (1 - curve.byte_miss)).round(7).tolist()
        if prices:
            saving = (
                savings(sizing, curve, prices, traffic_gbps, curve.capacities).round(4).tolist()
            )
        columns["method"] += [curve.method] * len(curve)
        columns["capacity"] += curve.capacities.tolist()
        columns["bytes"] += [amount and int(amount) for amount in amounts]
        columns["total_bytes"] += [amount and amount * sizing.equipped for amount in amounts]
        columns["miss"] += curve.miss.round(7).tolist()
        columns["byte_miss"] += curve.byte_miss.round(7).tolist()
        columns["run"] += ["full" if full else "quick" for full in curve.full]
        columns["backhaul_saved_gbps"] += saved_gbps
        columns["saving"] += saving
    return columns
