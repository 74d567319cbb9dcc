"""Every policy beside pinned files that keep changing, against a plain twin."""

import numpy as np
import pytest

from planner.simulation.caches import empty_caches
from planner.simulation.pinning import cached_files, repin, resize
from planner.simulation.policies import NUMBERS
from tests.simulation.test_policies import PlainCache, run


def remove(cache, file):
    place = cache.files.index(file)
    cache.files.pop(place)
    cache.hand -= place < cache.hand
    cache.hand *= cache.hand < len(cache.files)


def shrink(cache, capacity):
    cache.capacity = capacity
    while sum(cache.sizes[file] for file in cache.files) > capacity:
        remove(cache, cache.victim())


@pytest.mark.parametrize("policy", ["lru", "lru-all", "qlru-lazy", "fifo", "lfu", "sieve"])
def test_a_policy_runs_what_pinned_files_leave(policy):
    rng = np.random.default_rng(3)
    sizes = rng.integers(1, 4, 5000)
    caches = empty_caches(np.array([30]), 5000, sizes)
    plain, pinned = PlainCache(policy, 30, caches.sizes), set()
    for _ in range(60):
        wanted = set(rng.choice(15, rng.integers(6), replace=False).tolist())
        changes = [
            np.array(sorted(files), np.uint32) for files in (pinned - wanted, wanted - pinned)
        ]
        fills = repin(
            caches, NUMBERS[policy], 0 * changes[0], changes[0], 0 * changes[1], changes[1]
        )
        assert fills == len(wanted - pinned - set(plain.files))
        for file in sorted(wanted & set(plain.files)):
            remove(plain, file)
        pinned = wanted
        shrink(plain, 30 - caches.sizes[list(pinned)].sum())

        caches.sizes[rng.integers(30)] = 4
        shrink(plain, 30 - caches.sizes[list(pinned)].sum())
        resize(caches, NUMBERS[policy], np.array([plain.capacity]))
        assert sorted(cached_files(caches)[1].tolist()) == sorted(plain.files)

        # LFU breaks ties by a clock that starts again with each call.
        for file in (rng.zipf(1.3, 40) % 60).tolist():
            held = file in pinned or file in plain.files
            caches.marks[:, 1] -= 1
            assert run(policy, None, [[0]], [file], caches=caches)[0] == [0 if held else -1]
            if file in plain.files:
                plain.hit(file)
            elif not held:
                plain.store(file)
