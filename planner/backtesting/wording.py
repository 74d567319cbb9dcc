"""A backtest in sentences and in a table."""

from collections.abc import Mapping

from planner.backtesting.outcome import Backtest, Score
from planner.backtesting.periods import date_of
from planner.backtesting.scoring import FEWEST_PERIODS, FEWEST_REQUESTS
from planner.errors import counted
from planner.model.methods import TITLES
from planner.model.units import percent

_UNITS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}


def length_in_words(every: float, timed: bool) -> str:
    """To follow 'every': 'day', '10 minutes', '5,000 requests'."""
    units = _UNITS if timed else {"request": 1}
    unit = next(unit for unit, length in units.items() if every % length == 0)
    return counted(int(every // units[unit]), unit).removeprefix("1 ")


def period_in_words(found: Backtest) -> str:
    return (
        f"{counted(found.requests, 'request')} in {counted(len(found.period_starts), 'period')} "
        f"from {_start(found)}, with a renewal every {length_in_words(found.every, found.timed)}"
    )


def _start(found: Backtest) -> str:
    first = float(found.period_starts[0])
    return date_of(first) if found.timed else f"request {first + 1:,.0f}"


def method_table(found: Backtest) -> list[list[str]]:
    """The cheapest first. The first row is the header."""
    sized = found.scenario.catalogue.sizes is not None

    def row(score: Score) -> list[str]:
        against = "–" if score is found.rival else f"{100 * (score.cost - found.rival.cost):+.1f}"
        if score.interval:
            against += " ({:+.1f} to {:+.1f})".format(*(100 * edge for edge in score.interval))
        misses = [score.miss, score.byte_miss] if sized else [score.miss]
        fills = f"{score.fills / found.requests:.3f}"
        return [score.title, *map(percent, misses), fills, percent(score.cost), against]

    header = ["Method", "Miss", *(["Byte miss"] if sized else []), "Fills per request", "Cost"]
    header.append("Points over the best policy (95 %)")
    return [header, *map(row, sorted(found.methods, key=lambda score: score.cost))]


def verdict_on(found: Backtest, costs_by_length: Mapping[float, float]) -> tuple[str, ...]:
    """`costs_by_length` has the cheapest recipe's cost for each time between renewals tried."""
    rival = found.rival
    recipes = [score for score in found.methods if score.planned_share]
    plan = found.recipe if found.recipe.planned_share else None
    plan = plan or min(recipes, key=lambda score: score.cost, default=None)
    requests = f"On the {counted(found.requests, 'request')} from {_start(found)}"
    if plan is None:
        return ("No files were planned.", f"{requests}, {_alone(found)}.")
    every = f"every {length_in_words(found.every, found.timed)}"
    if plan.interval is None:
        advice = (
            f"The log is too short to tell: give one with at least {FEWEST_PERIODS} periods and "
            f"{FEWEST_REQUESTS:,} requests to score."
        )
    elif plan.interval[1] < 0:
        advice = f"{_instruction(plan)}, and renew the lists {every}."
    elif plan.cost >= rival.cost:
        what = "planned lists" if len(recipes) > 1 else f"a planned share of {_share(plan)}"
        advice = f"Run {rival.title}: renewing {what} {every} does not pay on this log."
    else:
        advice = (
            f"Too close to tell whether renewing lists {every} pays: run {rival.title}, or "
            "backtest a longer log."
        )
    what = "every cache planned"
    if plan.planned_share < 1:
        what = f"{_share(plan)} planned and {TITLES[plan.policy]} for the rest"
    once = ""
    if plan.first_fills > plan.fills / 3:
        once = f", {percent(plan.first_fills / plan.fills, 0)} of them to load the first lists"
    figures = (
        f"{requests}, the miss with {what} was {percent(plan.miss)}, for "
        f"{counted(plan.fills, 'fill')} ({plan.fills / found.requests:.2g} per request{once}); "
        f"{_alone(found)}."
    )
    caveats = _caveats(found, len(recipes), costs_by_length)
    return (advice, figures, _difference(found, plan), *caveats)


def _share(score: Score) -> str:
    return f"{100 * score.planned_share:.3g} %"


def _instruction(score: Score) -> str:
    if score.planned_share == 1:
        return "Plan all of each cache"
    return f"Plan {_share(score)} of each cache, leave the rest to {TITLES[score.policy]}"


def _alone(found: Backtest) -> str:
    rival, own = found.rival, found.method(found.recipe.policy)
    text = f"{TITLES[rival.policy]}, the best policy alone, missed {percent(rival.miss)}"
    if rival.fills:
        text += f" (fetching {rival.fills:,} extra copies, priced as fills)"
    return text if own is rival else f"{text} and {TITLES[own.policy]} {percent(own.miss)}"


def _difference(found: Backtest, plan: Score) -> str:
    saved = 100 * (found.rival.cost - plan.cost)
    sign = 1 if saved > 0 else -1
    text = (
        f"With a fill priced at {found.fill_cost:g} of a miss, planning costs {abs(saved):.1f} "
        f"points {'less' if saved > 0 else 'more'} than {found.rival.title}"
    )
    if plan.interval is None:
        return f"{text}."
    low, high = sorted(-100 * sign * edge for edge in plan.interval)
    return f"{text} (95 % interval {low:.1f} to {high:.1f})."


def _caveats(found: Backtest, shares: int, costs: Mapping[float, float]) -> list[str]:
    caveats, picked = [], []
    if shares > 1:
        picked.append(f"the best of {shares} shares")
    if len(costs) > 1:
        picked.append("the time between renewals")
        tried = (
            f"{percent(cost)} every {length_in_words(length, found.timed)}"
            for length, cost in costs.items()
        )
        caveats.append(f"The cheapest recipe's cost by time of renewal: {', '.join(tried)}.")
    text = "Every list was made from earlier requests only"
    if picked:
        verb = "were" if len(picked) > 1 else "was"
        text += (
            f", but {' and '.join(picked)} {verb} picked on the scored requests, which flatters "
            "the result a little"
        )
    return [*caveats, f"{text}."]
