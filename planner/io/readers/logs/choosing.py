"""Which of the files named make up the log, and in which order."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from planner.errors import InputError, some_of
from planner.io.columns.tables import Table
from planner.io.formats.arrow import from_text
from planner.io.formats.logs.gathering import files_in, members_of
from planner.io.formats.sources import Source
from planner.io.readers.logs.columns.file_column import holds_urls
from planner.io.readers.logs.columns.layout import Layout, layout_of
from planner.io.readers.logs.columns.roles import STATUS, mostly
from planner.io.readers.logs.columns.unnamed import is_unnamed
from planner.io.readers.logs.opening import LogFile, first_line_of, open_log_file, unknown_format
from planner.io.readers.logs.options import LogOptions, LogQuestion
from planner.runtime.progress import report, watching

# A layout made from fewer rows may rest on an odd few.
_ENOUGH_ROWS = 100


@dataclass(frozen=True, eq=False)
class Chosen:
    """`named` files were given one by one; the others were found in a folder or an archive."""

    file: LogFile
    layout: Layout
    named: bool
    opening_hash: int

    @property
    def name(self) -> str:
        return self.file.source.name

    @property
    def is_plainly_a_log(self) -> bool:
        """A server's other records, such as Squid's store.log, may also list URLs by time."""
        return not is_unnamed(self.layout.file) or self.file.format == "table"

    @property
    def holds(self) -> str:
        """What files must have in common to be merged."""
        place = "positions" if self.layout.positions else "site ids" if self.layout.site else ""
        return f"{'times' if self.layout.clock else 'no times'} and {place or 'no places'}"


def choose_files(
    paths: Sequence[Path], options: LogOptions, stack: ExitStack, notes: list[str]
) -> list[Chosen]:
    """Strays in a folder, such as an error log, are left out with a note."""
    found, faults = [], []
    for outcome in examined(paths, options, stack):
        if isinstance(outcome, Chosen):
            # The first rows of thousands of files would fill the memory.
            found.append(replace(outcome, file=outcome.file.without_head()))
        else:
            faults.append(outcome)
    if not found:
        raise (
            faults[0][1]
            if faults
            else InputError(
                f"{some_of([path.name for path in paths])} holds no requests. Check that it was "
                "saved or downloaded whole."
            )
        )
    if strange := [name for name, fault in faults if getattr(fault, "option", "") == "log_format"]:
        notes.append(
            f"Left out {some_of(strange)}: no access log in a format that Cellcache knows, or that "
            "--log-format gives."
        )
    faults = [(name, fault) for name, fault in faults if name not in strange]
    notes += [f"Left out {name}: {fault}" for name, fault in faults[:3]]
    if faults[3:]:
        notes.append(f"Left out {some_of([name for name, _ in faults[3:]])} as well.")

    def kind(one: Chosen) -> tuple[bool, bool, bool, str]:
        return one.layout.evident, bool(one.layout.clock), one.is_plainly_a_log, one.holds

    votes = Counter(map(kind, found))
    model = max(found, key=lambda one: (one.named, *kind(one)[:3], votes[kind(one)]))
    for one in found:
        if one.named and one.holds != model.holds:
            raise InputError(
                f"{model.name} has {model.holds}, but {one.name} has {one.holds}, so they cannot "
                "be merged. Leave one out, or leave out what differs with --time-column none, "
                "--site-column none or --position-columns none."
            )
    kept = [one for one in found if one.named or kind(one) == kind(model)]
    if len(kept) < len(found):
        unlike = [one.name for one in found if not one.named and kind(one) != kind(model)]
        notes.append(
            f"Left out {some_of(unlike)}: not an access log with {model.holds}, as {model.name} "
            "is. To read such a file all the same, name it."
        )
    first: dict[int, Chosen] = {}
    if copies := [one for one in kept if first.setdefault(one.opening_hash, one) is not one]:
        notes.append(
            f"{first[copies[0].opening_hash].name} and {copies[0].name} begin with the same rows. "
            "If one is a copy, leave it out: its requests count twice."
        )
    return kept


def examined(
    paths: Sequence[Path], options: LogOptions, stack: ExitStack
) -> Iterator[Chosen | tuple[str, InputError]]:
    """Each file that is not empty, or its name and why it is no log."""
    files = {file.resolve(): (file, file == path) for path in paths for file in files_in(path)}
    layouts = Layouts(options)
    for number, (path, named) in enumerate(files.values()):
        report("Looking at the log", number / len(files))
        members = members_of(path, stack)
        while True:
            with watching(None):
                if not (source := next(members, None)):
                    break
                outcome = _examine(source, named and not source.member, layouts)
            if outcome:
                yield outcome


def _examine(
    source: Source, named: bool, layouts: "Layouts"
) -> Chosen | tuple[str, InputError] | None:
    with source.opener() as stream:
        if not (opening := stream.read(2**16)).strip():
            return None
    try:
        file = open_log_file(source, layouts.options.log_format)
        layout = layouts.of(file)
    except InputError as fault:
        if named:
            raise
        return source.name, fault
    return Chosen(file, layout, named, hash(opening)) if layout else None


class Layouts:
    """Each file has its own layout. One that many rows have settled serves others that it fits."""

    def __init__(self, options: LogOptions) -> None:
        self.options = options
        self._settled: dict[object, tuple[Layout, int]] = {}

    def of(self, file: LogFile) -> Layout | None:
        """None for a file without rows."""
        table = file.head(_ENOUGH_ROWS)
        if not len(table.sample):
            return None
        earlier, rows = self._settled.get(key := (file.format, file.names), (None, 0))
        if earlier and rows >= min(len(table.sample), _ENOUGH_ROWS) and _fits(earlier, table):
            return earlier
        table = file.head()
        try:
            layout = layout_of(table, self.options if file.own_names else self._own(table))
        except LogQuestion as question:
            if question.option == "log_format":
                raise unknown_format(file.source, str(question)) from None
            if question.option == "file_column" and is_unnamed(table.names[0]):
                question.args = (f"{question} {first_line_of(file.source)}",)
            raise
        self._settled[key] = layout, len(table.sample)
        return layout

    def _own(self, table: Table) -> LogOptions:
        """Where the names are ours, one that is not among them was meant for another input."""
        strange: dict[str, Any] = {
            name: None
            for name in ("file_column", "size_column", "host_column")
            if not (asked := getattr(self.options, name) or "").isdecimal()
            and asked not in ("none", *table.names)
        }
        return replace(self.options, **strange)


def _fits(layout: Layout, table: Table) -> bool:
    cells = table.sample.cells
    if layout.status and not mostly(STATUS, cells[layout.status]):
        return False
    if is_unnamed(layout.file) and not holds_urls(cells[layout.file]) and layout.status:
        return False
    # The sifting of rows copes with another spelling of dates in a column known by its name.
    if layout.clock is None or (layout.clock.dated and not is_unnamed(layout.clock.columns[0])):
        return True
    times = layout.clock.seconds(
        {name: from_text(cells[name][:50]) for name in layout.clock.columns}
    )
    return bool(np.isfinite(times).mean() > 0.5)
