"""The one place where work leaves the GUI thread.

Tasks run in named lanes, one at a time per lane. Starting a task cancels the lane's last one and
drops whatever that still reports, so a stale result never arrives.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from planner.errors import Cancelled, InputError
from planner.runtime import libraries
from planner.runtime.progress import watching

Tell = Callable[[Any], None]
_PROGRESS_SECONDS = 0.05
# What the user has just asked for goes before what follows the inputs by itself.
_NICENESS = {"answer": 6, "scene": 9, "picture": 9, "chart": 14, "drawing Chart": 12}


@dataclass(eq=False)
class Task:
    """`work` gets a function to tell of partial results; what it returns is told too, unless None.

    A `quiet` task shows no progress and outlives Cancel. An `essential` one, such as saving, is
    also waited for on closing.
    """

    lane: str
    work: Callable[[Tell], Any]
    on_value: Callable[[Any], object]
    on_refusal: Callable[[str], None] | None = None
    quiet: bool = False
    essential: bool = False
    stage: str = ""
    fraction: float | None = None
    cancelled: bool = False
    thread: threading.Thread | None = field(default=None, repr=False)


def _give_way(steps: int) -> None:
    """Lowers this thread's priority, and that of the threads it starts, below the window's.

    Windows and macOS favour the window by themselves, and would apply this to the whole process.
    """
    if sys.platform == "linux" and threading.current_thread() is not threading.main_thread():
        with suppress(OSError):
            os.nice(steps)


class TaskRunner(QObject):
    progressed = Signal()
    refused = Signal(str)
    finished = Signal(str)
    crashed = Signal(object)
    _posted = Signal(object, str, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[str, Task] = {}
        self._waiting: dict[str, Task] = {}
        self._closed = False
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def start(self, task: Task, patient: bool = False) -> None:
        """A `patient` task lets the running one finish, so that a stream of changes shows
        results."""
        if self._closed:
            return
        if running := self._running.get(task.lane):
            running.cancelled |= not patient
            self._waiting[task.lane] = task
        else:
            self._running[task.lane] = task
            task.thread = threading.Thread(
                target=self._run, args=[task], name=f"cellcache-{task.lane}"
            )
            task.thread.start()
        self.progressed.emit()

    def cancel(self, *lanes: str) -> None:
        for lane in filter(self.is_busy, lanes):
            self._waiting.pop(lane, None)
            self._running[lane].cancelled = True
            self.progressed.emit()

    def cancel_visible(self) -> None:
        self.cancel(*(task.lane for task in self.visible()))

    def visible(self) -> list[Task]:
        tasks = [*self._running.values(), *self._waiting.values()]
        return [task for task in tasks if not (task.quiet or task.cancelled)]

    def is_busy(self, lane: str) -> bool:
        running = self._running.get(lane)
        return lane in self._waiting or bool(running and not running.cancelled)

    def is_working(self, *lanes: str) -> bool:
        """Also true for a cancelled task that has yet to stop."""
        return any(lane in self._running for lane in lanes)

    @property
    def idle(self) -> bool:
        return not self._running

    def close(self) -> None:
        self._closed = True
        for task in self._running.values():
            task.cancelled |= not task.essential
        for task in self._running.values():
            if task.thread:
                task.thread.join()
        for task in self._waiting.values():
            if task.essential:
                self._run(task)
        self._running.clear()
        self._waiting.clear()

    def _run(self, task: Task) -> None:
        told = 0.0
        _give_way(_NICENESS.get(task.lane, 3))

        def listen(stage: str, fraction: float | None) -> None:
            nonlocal told
            news, task.stage, task.fraction = stage != task.stage, stage, fraction
            if not task.quiet and (news or time.monotonic() > told + _PROGRESS_SECONDS):
                told = time.monotonic()
                self._posted.emit(task, "progress", None)

        def tell(value: Any) -> None:
            self._posted.emit(task, "value", [value])

        try:
            with watching(listen, lambda: task.cancelled):
                libraries.load(libraries.COMPUTING)
                if (value := task.work(tell)) is not None:
                    tell(value)
        except Cancelled:
            pass
        except InputError as refusal:
            self._posted.emit(task, "refusal", str(refusal))
        except MemoryError:
            advice = "There is not enough memory. Try fewer sites or a shorter range."
            self._posted.emit(task, "refusal", advice)
        except Exception as error:
            self._posted.emit(task, "crash", error)
        finally:
            self._posted.emit(task, "end", None)

    def _deliver(self, task: Task, kind: str, payload: Any) -> None:
        if self._closed:
            return
        if kind == "end":
            if task.thread:
                task.thread.join()
            del self._running[task.lane]
            if following := self._waiting.pop(task.lane, None):
                self.start(following)
        if kind in ("end", "progress"):
            self.progressed.emit()
        elif task.cancelled:
            return
        elif kind == "value":
            task.on_value(payload[0])
        elif kind == "refusal":
            (task.on_refusal or self.refused.emit)(payload)
        else:
            self.crashed.emit(payload)
