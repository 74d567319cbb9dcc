"""Each parameter, declared once for the flag, the form field, the validation and the manual.

Nothing here imports numpy, so that `cellcache --help` is quick.
"""

from dataclasses import dataclass
from numbers import Real

from planner.errors import InputError
from planner.model.methods import POLICY_LIST, STRATEGY_LIST

MAX_SITES = 3_000_000
MAX_BYTES = 10**16

STRATEGIES = {method.name: method.help for method in STRATEGY_LIST}
POLICIES = {method.name: method.help for method in POLICY_LIST}
LAYOUTS = {
    "poisson": "Independent positions",
    "clustered": "Round town centres",
    "roads": "Along roads",
    "hex": "Hexagonal grid",
}


@dataclass(frozen=True)
class Parameter:
    flag: str
    label: str
    unit: str
    default: float
    minimum: float
    maximum: float
    help: str
    whole: bool = False

    def check(self, value: float) -> None:
        # NaN fails both comparisons.
        in_range = isinstance(value, Real) and self.minimum <= value <= self.maximum
        if not in_range or (self.whole and value != int(value)):
            kind = "a whole number" if self.whole else "a number"
            raise InputError(
                f"{self.label} ({self.flag}) cannot be {value}. Give {kind} from {self.limits}."
            )

    @property
    def limits(self) -> str:
        return f"{self.minimum:,.15g} to {self.maximum:,.15g} {self.unit}".strip()


# fmt: off
RADIUS = Parameter(
    "--radius", "Range", "m", 300, 0.1, 100_000,
    "How far a site reaches, in metres on the ground (r).")
FILES = Parameter(
    "--files", "Files", "", 2000, 1, 10_000_000,
    "Number of files in the catalogue (L).", whole=True)
ZIPF = Parameter(
    "--zipf", "Popularity skew", "", 1.0, 0, 5,
    "Zipf exponent (s): 0 makes all files equally popular; more favours the top ones.")
CAPACITY = Parameter(
    "--capacity", "Storage per site", "", 10, 1, 1_000_000_000,
    "Storage per site (C): a count of files (of chunks, if files are split), or a size such "
    "as 500GB.", whole=True)
CHUNKS = Parameter(
    "--chunks", "Chunks per file", "", 1, 1, 1000,
    "Coded chunks per file (N); any N of them rebuild the file.", whole=True)
BUDGET = Parameter(
    "--budget", "Total storage", "", 1000, 1, 10**12,
    "One total to spread over the sites where it pays most: a count, or a size such as 50TB.",
    whole=True)
EQUIP = Parameter(
    "--equip", "Sites to equip", "", 10, 1, MAX_SITES,
    "Give a cache to only this many sites, chosen for you.", whole=True)
EFFORT = Parameter(
    "--effort", "Effort", "", 1.0, 0, 1000,
    "How long the site-specific search runs: 0 stops at the first good plan, 2 takes about "
    "twice as long as 1.")
SEED = Parameter(
    "--seed", "Seed", "", 0, 0, 2**31 - 1,
    "The same seed gives the same result.", whole=True)
DENSITY = Parameter(
    "--density", "Density", "per km²", 20, 0.0001, 1_000_000,
    "Sites per km² (λ).")
SIDE = Parameter(
    "--size", "Size", "m", 3000, 1, 3_000_000,
    "Width and height of a generated layout in metres, as WxH.")
MERGE = Parameter(
    "--merge", "Merge within", "m", 0, 0, 10_000,
    "Rows this close to a site, in metres, join it.")
REQUESTS = Parameter(
    "--requests", "Requests", "", 2_000_000, 1000, 10**11,
    "Requests to measure, after the warm-up.", whole=True)
WARMUP = Parameter(
    "--warmup", "Warm-up", "", 0, 0, 10**11,
    "Requests to discard first. Without it, warm-up lasts until the miss is steady.", whole=True)
ADMISSION = Parameter(
    "--q", "Chance to store", "", 0.01, 0.0001, 1,
    "For qlru-lazy, the chance that a site stores a missed file (q).")
HALF_LIFE = Parameter(
    "--half-life", "Popularity half-life", "requests", 10_000_000, 100, 10**13,
    "Let popularity drift: after this many requests, half the files have changed rank.")
CACHE_LATENCY = Parameter(
    "--cache-latency", "Latency from a cache", "ms", 10, 0, 1_000_000,
    "Delivery time of a hit, in milliseconds.")
ORIGIN_LATENCY = Parameter(
    "--origin-latency", "Latency from the origin", "ms", 80, 0, 1_000_000,
    "Delivery time of a miss, in milliseconds.")
TRAFFIC = Parameter(
    "--traffic", "Traffic", "Gbit/s", 10, 0.000001, 10**9,
    "Requested traffic over the whole network in Gbit/s, to show the backhaul saved.")
TARGET_MISS = Parameter(
    "--target-miss", "Target miss", "", 0.3, 0, 1,
    "The share of requests that may still miss, such as 0.3.")
MAX_TRANSFERS = Parameter(
    "--max-transfers", "Most transfers", "", 100, 0, 10**12,
    "The most files that all sites together may fetch.", whole=True)
# fmt: on


def check_choice(what: str, value: object, choices: dict[str, str]) -> None:
    if value not in choices:
        raise InputError(f"There is no {what} '{value}'. Choose from: {', '.join(choices)}.")
