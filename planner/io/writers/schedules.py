"""Writing a backtest's schedule: every planned list in full, at each renewal."""

from collections.abc import Iterator

import numpy as np

from planner.backtesting.outcome import Backtest
from planner.io import suffixes
from planner.io.suffixes import FilePath
from planner.io.writers.atomic import check_output
from planner.io.writers.sheets import BATCH_ROWS, Batch, Picked, Sheet, write_sheets


def write_schedule(found: Backtest, path: FilePath) -> None:
    """Times are Unix seconds or, for a log without times, the number of earlier requests."""
    check_output(path, suffixes.TABLES)
    used = np.unique(found.schedule.files)
    names, times = found.scenario.catalogue.names(used), found.period_starts.astype(np.int64)

    def batches() -> Iterator[Batch]:
        for renewal, (sites, files) in enumerate(found.schedule.lists()):
            for start in range(0, len(sites), BATCH_ROWS):
                part = slice(start, start + BATCH_ROWS)
                yield [
                    Picked(times, np.full(len(sites[part]), renewal)),
                    Picked(found.scenario.sites.ids, sites[part]),
                    Picked(names, np.searchsorted(used, files[part])),
                ]

    rows = sum(len(sites) for sites, _ in found.schedule.lists())
    write_sheets(path, [Sheet("Schedule", ["time", "site_id", "file_id"], rows, batches)])
