"""A recipe at work: caches in which planned files are pinned, and a policy runs the rest."""

import numpy as np

from planner.arrays import Array, offsets_of
from planner.backtesting.changes import Changes
from planner.backtesting.entries import NOTHING, entries_of, sites_and_files
from planner.backtesting.renewal import Outlook, renewed
from planner.backtesting.storage import Storage
from planner.simulation.caches import FETCHES, ROOM, empty_caches
from planner.simulation.pinning import cached_files, repin, resize
from planner.simulation.policies import Policy, Requests, serve


def room_for(share: float, capacities: Array) -> Array:
    # The small term keeps 0.7 × 10 from rounding down to 6.
    room: Array = np.minimum((share * capacities + 1e-6).astype(np.int64), capacities)
    return room


class Recipe:
    """`sizes` is shared by all recipes, and has one entry if all files are equal.

    `misses` and `fills` gain an item for each period that is scored. `fullness` is the share of
    the storage in use when scoring started.
    """

    def __init__(
        self, name: str, policy: Policy, share: float, storage: Storage, files: int, sizes: Array
    ) -> None:
        self.policy_name, self.share = name, share
        self.planned = NOTHING
        self.misses: list[int] = []
        self.fills: list[int] = []
        self.missed_size = self.total_size = 0.0
        self.uncovered = 0
        self.fullness = 0.0
        self._policy, self._capacities = policy, storage.capacities
        self._room = room_for(share, storage.capacities)
        caches = empty_caches(storage.capacities, files, storage.smallest)
        self._caches = caches._replace(sizes=sizes)
        self.changes = Changes()

    def serve(self, requests: Requests, clock: int, scored: bool) -> None:
        served_by = np.empty(len(requests.files), np.int32)
        self._caches.sites[:, FETCHES] = 0
        misses, missed_size, total_size, uncovered = serve(
            self._caches, self._policy, requests, clock, served_by
        )
        if scored:
            self.misses[-1] += misses
            # Some policies fetch a missed file to several sites. The miss pays for only one.
            self.fills[-1] += int(self._caches.sites[:, FETCHES].sum()) - (misses - uncovered)
            self.missed_size += missed_size
            self.total_size += total_size
            self.uncovered += uncovered

    def start_period(self, outlook: Outlook | None) -> None:
        """Without an outlook, the lists stay as they are."""
        if not self.misses:
            unused = self._caches.sites[:, ROOM].sum(dtype=float)
            self.fullness = float(1 - unused / self._capacities.sum(dtype=float))
        lists, fills = self.planned, 0
        if outlook and self.share:
            lists = self.next_lists(outlook)
        dropped = np.setdiff1d(self.planned, lists, assume_unique=True)
        added = np.setdiff1d(lists, self.planned, assume_unique=True)
        if len(dropped) or len(added):
            changes = (x.astype(np.uint32) for e in (dropped, added) for x in sites_and_files(e))
            fills = repin(self._caches, self._policy.number, *changes)
        self.planned = lists
        self.changes.add(np.append(dropped, added))
        self.misses.append(0)
        self.fills.append(fills)

    def next_lists(self, outlook: Outlook, deployed: Array | None = None) -> Array:
        """From this recipe's own caches, or else from lists `deployed` elsewhere."""
        if deployed is not None:
            return renewed(outlook, self._room, deployed, NOTHING)
        cached = entries_of(*cached_files(self._caches))
        lists = renewed(outlook, self._room, self.planned, cached)
        # A schedule has no way to say that every list is empty.
        return lists if len(lists) else self.planned

    def resize(self) -> None:
        """After a change of `sizes`. A planned file that has grown stays until the next renewal."""
        sites, files = sites_and_files(self.planned)
        firsts = np.searchsorted(sites, np.arange(len(self._capacities) + 1))
        loads = np.diff(offsets_of(self._caches.sizes[files])[firsts])
        resize(self._caches, self._policy.number, self._capacities - loads)
