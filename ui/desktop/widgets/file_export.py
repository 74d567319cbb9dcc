"""Asking where an export goes, and writing it there."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from planner.errors import InputError
from planner.io.writers.atomic import check_output
from ui.desktop.state.saving import write_in_background
from ui.desktop.state.workbench import Workbench
from ui.desktop.widgets import dialogs


def export_file(
    parent: QWidget,
    bench: Workbench,
    title: str,
    stem: str,
    suffixes: tuple[str, ...],
    write: Callable[[Path], object],
) -> None:
    """Every export goes through here, so that none replaces a file that an input came from."""
    if not (path := dialogs.file_to_write(parent, title, stem, suffixes)):
        return
    # A log can be a whole folder.
    within = [] if bench.sources.isdisjoint(path.resolve().parents) else [path]
    try:
        check_output(path, inputs=[*bench.sources, *within])
    except InputError as refusal:
        bench.runner.refused.emit(f"Nothing was exported. {refusal}")
    else:
        write_in_background(bench.runner, path, lambda: write(path))
