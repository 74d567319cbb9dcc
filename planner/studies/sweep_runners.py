"""Running a sweep on the local cores or on a Dask cluster, and resuming it."""

import hashlib
import importlib.util
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from contextvars import copy_context
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from planner.errors import InputError
from planner.runtime.progress import report, stop_if_cancelled, watching
from planner.runtime.threads import thread_count
from planner.studies.sweep import Row, Sweep, measure

Finished = Generator[tuple[int, Row], None, None]
# Runs on larger networks already use every core, and would only add up their memory.
_SMALL_NETWORK = 5000
# Long enough for a worker to restart, and short enough for someone at the terminal.
WAIT_FOR_WORKERS_S = 20.0


class Journal(Protocol):
    """The runs that are finished, by number."""

    def rows(self) -> dict[int, Row]: ...

    def record(self, number: int, row: Row) -> None: ...


def run_sweep(
    sweep: Sweep,
    scheduler: str | None = None,
    journal: Journal | None = None,
    on_rows: Callable[[list[Row]], None] | None = None,
) -> list[Row]:
    """The rows in a fixed order. Those found in the `journal` are not run again."""
    runs, rows = sweep.runs(), journal.rows() if journal else {}
    waiting = {number: run for number, run in enumerate(runs) if number not in rows}
    report("Working out the curves", len(rows) / len(runs))
    source = _on_cluster(sweep, waiting, scheduler) if scheduler else _locally(sweep, waiting)
    with closing(source) as finished:
        for number, row in finished:
            rows[number] = row
            if journal:
                journal.record(number, row)
            report("Working out the curves", len(rows) / len(runs))
            if on_rows:
                on_rows([rows[key] for key in sorted(rows)])
    return [rows[key] for key in sorted(rows)]


def _locally(sweep: Sweep, waiting: dict[int, Row]) -> Finished:
    stopped = threading.Event()

    def work(number: int) -> tuple[int, Row]:
        with watching(None, stopped.is_set):
            return number, measure(sweep, waiting[number])

    threads = thread_count() if len(sweep.scenario.sites) <= _SMALL_NETWORK else 1
    pool = ThreadPoolExecutor(threads, thread_name_prefix="cellcache-sweep")
    try:
        queue, running = list(waiting)[::-1], set[Future[tuple[int, Row]]]()
        while queue or running:
            while queue and len(running) < threads:
                running.add(pool.submit(copy_context().run, work, queue.pop()))
            done, running = wait(running, 0.05, FIRST_COMPLETED)
            yield from (future.result() for future in done)
            stop_if_cancelled()
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def _itself(boxed: Callable[[], Sweep]) -> Sweep:
    return boxed()


def _on_cluster(sweep: Sweep, waiting: dict[int, Row], scheduler: str) -> Finished:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the extra: pip install 'cellcache[cluster]'."
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address, or leave "
            "--scheduler out to use this computer."
        ) from None
    with client:
        check = _same_code_check()
        try:
            client.run(check)
            # A task, unlike scattered data, is computed again if its worker dies. The closure
            # keeps Dask from taking the dataclass apart.
            shared = client.submit(_itself, lambda: sweep, pure=False)

            def checked(sweep: Sweep, run: Row) -> Row:
                check()  # A worker may have joined since.
                return measure(sweep, run)

            futures = {
                client.submit(checked, shared, run, pure=False): n for n, run in waiting.items()
            }
            for future in _arrivals(client, list(futures), scheduler):
                yield futures[future], future.result()
        except (
            distributed.KilledWorker,
            distributed.CancelledError,
            ImportError,
            OSError,
        ) as error:
            raise InputError(
                f"The cluster could not finish a run ({error}). Check that each worker has "
                "this Cellcache and enough memory; the same command then resumes."
            ) from None


def _same_code_check() -> Callable[[], None]:
    """A function that raises where Cellcache is missing, or differs from this one.

    It compares the source, since two builds can share a version number and give other results.
    Dask sends nested functions whole, so they also run on a worker that lacks them.
    """

    def fingerprint() -> str:
        if not ((found := importlib.util.find_spec("planner")) and found.origin):
            raise ImportError("a worker has no Cellcache")
        root, digest = Path(found.origin).parent, hashlib.sha256()
        for name in sorted(file.relative_to(root).as_posix() for file in root.rglob("*.py")):
            if not name.startswith("datasets/"):
                digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
        return digest.hexdigest()

    own = fingerprint()

    def check() -> None:
        if fingerprint() != own:
            raise ImportError("a worker has another version of Cellcache")

    return check


def _arrivals(client: Any, futures: list[Any], scheduler: str) -> Iterator[Any]:
    """The futures as they finish. Gives up if the cluster stays without workers."""
    finished: SimpleQueue[Any] = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    staffed_at = time.monotonic()
    for _ in futures:
        while True:
            with suppress(Empty):
                arrived = finished.get(timeout=0.25)
                break
            stop_if_cancelled()
            if client.nthreads():
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at < WAIT_FOR_WORKERS_S:
                report(f"Waiting for a worker at {scheduler}")
            else:
                raise InputError(
                    f"The Dask scheduler at {scheduler} has had no workers for "
                    f"{WAIT_FOR_WORKERS_S:g} s. Start some (dask worker {scheduler}), or leave "
                    "--scheduler out to use this computer; the same command then resumes."
                )
        yield arrived
        staffed_at = time.monotonic()
