"""Running a sweep on the local cores or on a Dask cluster, and resuming it."""

import hashlib
import io
import json
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from contextvars import copy_context
from importlib.metadata import version
from pathlib import Path

from planner.errors import InputError
from planner.project.file import Project, write_project
from planner.runtime.progress import report, stop_if_cancelled, watching
from planner.runtime.threads import thread_count
from planner.studies.sweep import Row, Sweep, measure

Finished = Generator[tuple[int, Row], None, None]
# Runs on larger networks already use every core, and would only add up their memory.
_SMALL_NETWORK = 5000


def run_sweep(
    sweep: Sweep,
    scheduler: str | None = None,
    journal: Path | None = None,
    on_rows: Callable[[list[Row]], None] | None = None,
) -> list[Row]:
    """The rows in a fixed order. Those found in the `journal` are not run again."""
    runs = sweep.runs()
    with _journal(journal, sweep) as (rows, record):
        waiting = {number: run for number, run in enumerate(runs) if number not in rows}
        report("Working out the curves", len(rows) / len(runs))
        source = _on_cluster(sweep, waiting, scheduler) if scheduler else _locally(sweep, waiting)
        with closing(source) as finished:
            for number, row in finished:
                rows[number] = row
                record(number, row)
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
        # A task, unlike scattered data, is computed again if its worker dies. The closure keeps
        # Dask from taking the dataclass apart.
        shared = client.submit(_itself, lambda: sweep, pure=False)
        futures = {client.submit(measure, shared, run, pure=False): n for n, run in waiting.items()}
        arrivals = distributed.as_completed(futures, loop=client.loop)
        for future in arrivals:
            try:
                yield futures[future], future.result()
            except (distributed.KilledWorker, distributed.CancelledError, ImportError) as error:
                raise InputError(
                    f"The cluster could not finish a run ({error}). Check that each worker has "
                    "this Cellcache and enough memory; the same command then resumes."
                ) from None


@contextmanager
def _journal(
    path: Path | None, sweep: Sweep
) -> Iterator[tuple[dict[int, Row], Callable[[int, Row], None]]]:
    """A line for each finished run, marked with the inputs. A torn line is ignored."""
    rows: dict[int, Row] = {}
    if path is None:
        yield rows, lambda _number, _row: None
        return
    mark = _fingerprint(sweep)

    def record(number: int, row: Row) -> None:
        try:
            with path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps([mark, number, row]))
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Free some space; the same command then "
                "resumes."
            ) from None

    for line in path.read_bytes().splitlines() if path.exists() else ():
        try:
            marked, number, row = json.loads(line)
        except (ValueError, TypeError):
            continue
        if marked == mark:
            rows[number] = row
    yield rows, record


def _fingerprint(sweep: Sweep) -> str:
    write_project(Project(sweep.scenario), inputs := io.BytesIO())
    rest = [sweep.runs(), sweep.density_per_km2, dict(sweep.simulation), version("cellcache")]
    return hashlib.sha256(inputs.getvalue() + repr(rest).encode()).hexdigest()[:16]
