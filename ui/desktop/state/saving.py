"""Writing a file off the GUI thread."""

from collections.abc import Callable
from pathlib import Path

from planner.runtime import libraries
from planner.runtime.progress import report
from ui.desktop.state.tasks import Task, TaskRunner, Tell


def write_in_background(
    runner: TaskRunner,
    path: Path,
    write: Callable[[], object],
    then: Callable[[], None] | None = None,
) -> None:
    def work(_tell: Tell) -> Path:
        report(f"Writing {path.name}")
        libraries.load(libraries.DRAWING)
        write()
        return path

    def done(_path: Path) -> None:
        if then:
            then()
        runner.finished.emit(f"Wrote {path}")

    runner.start(Task(f"writing {path}", work, done, essential=True), patient=True)
