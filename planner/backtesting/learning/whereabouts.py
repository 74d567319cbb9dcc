"""Where requests come from: the scenario's demand, corrected by the places in the log so far."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, offsets_of, ranges
from planner.geometry.coverage import training_coverage
from planner.geometry.geography import Geography
from planner.model.coverage import Coverage
from planner.model.request_log import LogRows
from planner.model.scenario import Scenario
from planner.runtime.bits import scramble
from planner.runtime.kernels import hot_kernel
from planner.simulation.policies import Requests
from planner.simulation.workloads import site_numbers

# About this many requests per site are remembered: enough to know each patch within a few percent.
_MEMORY = 5000
# The coverage is built again once the requests remembered have grown by this share.
_NEWS = 0.25
_MOST_WAITING = 2**19
_MOST_PATCHES = 2**20
_TRUSTS = np.array([0.001, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97])


class _Patches(NamedTuple):
    """`weights` has three rows: the scenario's demand, remembered requests, and fresh ones."""

    codes: Array
    lengths: Array
    sites: Array
    weights: Array


class Whereabouts:
    """Sites are numbered by `site_numbers`."""

    def __init__(self, scenario: Scenario) -> None:
        model = training_coverage(Geography.of(scenario))
        self._site_count = model.site_count
        sites = site_numbers(scenario)[model.sites]
        self._patches = _merged(
            [_patches(model.offsets.astype(np.uint32), sites, model.weights, 0)]
        )
        self._waiting: list[_Patches] = []
        self._fresh = self._remembered = 0.0
        # How well each degree of trust in the scenario's demand has foretold the requests.
        self._merits = np.zeros(len(_TRUSTS))
        self._coverage: Coverage | None = None

    def observe(self, requests: Requests, rows: LogRows) -> None:
        if rows.lon is None and rows.sites is None:
            return
        counts = np.bincount(requests.patches, minlength=len(requests.offsets) - 1)
        self._waiting.append(_merged([_patches(requests.offsets, requests.sites, counts, 2)]))
        self._fresh += len(requests.patches)
        crowded = sum(len(patches.codes) for patches in self._waiting) > _MOST_WAITING
        if crowded or self._fresh > _NEWS * self._remembered:
            self._absorb()

    def coverage(self) -> Coverage:
        """The same object for as long as nothing has changed."""
        if self._coverage is None:
            patches, trust = self._patches, 1.0
            if self._remembered:
                trust = _TRUSTS[self._merits.argmax()] if self._merits.any() else 0.5
            weights = trust * patches.weights[0]
            weights += (1 - trust) * patches.weights[1] / max(self._remembered, 1)
            self._coverage = Coverage(
                offsets_of(patches.lengths),
                patches.sites.astype(np.int32),
                weights / weights.sum(),
                np.arange(self._site_count),
            )
        return self._coverage

    def _absorb(self) -> None:
        patches = _merged([self._patches, *self._waiting])
        model, remembered, fresh = patches.weights
        if self._remembered:
            asked, trusts = np.flatnonzero(fresh), _TRUSTS[:, None]
            chances = trusts * model[asked] + (1 - trusts) * remembered[asked] / self._remembered
            self._merits = self._merits / 2 + (fresh[asked] * np.log(chances + 1e-12)).sum(axis=1)
        remembered *= np.exp(-self._fresh / (_MEMORY * self._site_count))
        remembered += fresh
        fresh[:] = 0
        if len(patches.codes) > _MOST_PATCHES:
            heaviest = np.argsort(-model - remembered / remembered.sum(), kind="stable")
            patches = _taken(patches, heaviest[:_MOST_PATCHES])
        self._patches, self._waiting, self._coverage = patches, [], None
        self._fresh, self._remembered = 0.0, float(patches.weights[1].sum())


def _patches(offsets: Array, sites: Array, weights: Array, row: int) -> _Patches:
    codes, all_weights = np.empty(len(weights), np.uint64), np.zeros((3, len(weights)))
    _encode(offsets, sites, codes)
    all_weights[row] = weights
    return _Patches(codes, np.diff(offsets).astype(np.int64), sites, all_weights)


def _merged(parts: list[_Patches]) -> _Patches:
    """Patches with the same sites become one."""
    joined = _Patches(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))
    _, first, which = np.unique(joined.codes, return_index=True, return_inverse=True)
    weights = np.array([np.bincount(which, row) for row in joined.weights])
    used = weights.any(axis=0)
    return _taken(joined, first[used])._replace(weights=weights[:, used])


def _taken(patches: _Patches, kept: Array) -> _Patches:
    lengths = patches.lengths[kept]
    sites = patches.sites[ranges(offsets_of(patches.lengths)[kept], lengths)]
    return _Patches(patches.codes[kept], lengths, sites, patches.weights[:, kept])


@hot_kernel
def _encode(offsets: Array, sites: Array, codes: Array) -> None:
    """A 64-bit hash of each patch's sites, whatever their order."""
    for patch in range(len(codes)):
        codes[patch] = 0
        for entry in range(offsets[patch], offsets[patch + 1]):
            codes[patch] += scramble(1, sites[entry])
