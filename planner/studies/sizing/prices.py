"""What storage saves at the user's own prices."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Array
from planner.errors import InputError
from planner.model import parameters as p
from planner.model.units import Bytes
from planner.studies.sizing.curve import Curve, Sizing

TERABYTE = 1e12


@dataclass(frozen=True)
class Prices:
    """By the month, all in one currency."""

    storage_per_tb: float = 0.0
    per_site: float = 0.0
    backhaul_per_gbps: float = 0.0

    def __post_init__(self) -> None:
        p.PRICE_STORAGE.check(self.storage_per_tb)
        p.PRICE_SITE.check(self.per_site)
        p.PRICE_BACKHAUL.check(self.backhaul_per_gbps)

    def check_usable(self, traffic_gbps: float | None, file_bytes: int | None) -> None:
        if not self.backhaul_per_gbps:
            raise InputError(
                "A cache earns by the backhaul it saves. Give the price of a Gbit/s "
                "(--price-backhaul)."
            )
        if traffic_gbps is None:
            raise InputError(
                "Prices need the traffic that the backhaul carries. Give it in Gbit/s (--traffic)."
            )
        if self.storage_per_tb and file_bytes is None:
            raise InputError(
                "A price per TB needs the size of the files. Give a mean file size "
                "(--file-size 200MB), or a popularity table with a size column."
            )


@dataclass(frozen=True)
class Payoff:
    """The storage per site that saves most or, if none pays, loses least. Money is by the month.

    It would just pay at the backhaul price `break_even_per_gbps`, with the storage that suits
    that price; None if no price would do.
    """

    method: str
    capacity: int
    bytes: Bytes | None
    miss: float
    backhaul_saved_gbps: float
    backhaul_saving: float
    storage_cost: float
    site_cost: float
    break_even_per_gbps: float | None

    @property
    def saving(self) -> float:
        return self.backhaul_saving - self.storage_cost - self.site_cost

    @property
    def pays(self) -> bool:
        return self.saving > 0


def savings(
    sizing: Sizing, curve: Curve, prices: Prices, traffic_gbps: float | None, capacities: Array
) -> Array:
    """The saving a month at each capacity, net of what the caches cost."""
    saved_gbps, storage_cost, site_cost = _account(sizing, curve, prices, traffic_gbps, capacities)
    return saved_gbps * prices.backhaul_per_gbps - storage_cost - site_cost


def payoff(
    sizing: Sizing, prices: Prices, traffic_gbps: float | None, method: str | None = None
) -> Payoff | None:
    """At once, from the method's curve (by default the plan's). None if it has no curve."""
    prices.check_usable(traffic_gbps, sizing.file_bytes)
    curve = sizing.curve_of(method or sizing.strategy)
    if not curve:
        return None
    capacities = curve.fine_capacities(sizing.step_of(curve.method))
    saved_gbps, storage_cost, site_cost = _account(sizing, curve, prices, traffic_gbps, capacities)
    earned = saved_gbps * prices.backhaul_per_gbps
    best = int(np.argmax(earned - storage_cost))
    useful = saved_gbps > 0
    per_gbps = (storage_cost[useful] + site_cost) / saved_gbps[useful]
    return Payoff(
        curve.method,
        int(capacities[best]),
        sizing.in_bytes(capacities[best]),
        float(curve.at(capacities[best : best + 1])[0][0]),
        float(saved_gbps[best]),
        float(earned[best]),
        float(storage_cost[best]),
        site_cost,
        float(per_gbps.min()) if useful.any() else None,
    )


def _account(
    sizing: Sizing, curve: Curve, prices: Prices, traffic_gbps: float | None, capacities: Array
) -> tuple[Array, Array, float]:
    """The Gbit/s saved and the cost of storage at each capacity, and the cost of the sites."""
    prices.check_usable(traffic_gbps, sizing.file_bytes)
    _, byte_miss = curve.at(capacities)
    terabytes = capacities * ((sizing.file_bytes or 0) / sizing.chunks / TERABYTE)
    return (
        (traffic_gbps or 0) * (1 - byte_miss),
        sizing.equipped * terabytes * prices.storage_per_tb,
        float(sizing.equipped * prices.per_site),
    )
