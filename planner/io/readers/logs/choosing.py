"""Which of the files named make up the log, and in which order."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from planner.errors import InputError, some_of
from planner.io.formats.logs.gathering import files_in, members_of
from planner.io.formats.sources import Source
from planner.io.readers.logs.layout import Layout, layout_of
from planner.io.readers.logs.opening import LogFile, open_log_file
from planner.io.readers.logs.options import LogOptions
from planner.runtime.progress import report, watching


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
            found.append(outcome)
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
    notes += [f"Left out {name}: {fault}" for name, fault in faults[:3]]
    if faults[3:]:
        notes.append(f"Left out {some_of([name for name, _ in faults[3:]])} as well.")

    def kind(one: Chosen) -> tuple[bool, bool, str]:
        return one.layout.evident, bool(one.layout.clock), one.holds

    votes = Counter(map(kind, found))
    model = max(found, key=lambda one: (one.named, *kind(one)[:2], votes[kind(one)]))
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
            f"Left out {some_of(unlike)}: not a log with {model.holds}, as {model.name} is."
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
    layouts: dict[object, Layout] = {}
    for number, (path, named) in enumerate(files.values()):
        report("Looking at the log", number / len(files))
        members = members_of(path, stack)
        while True:
            with watching(None):
                if not (source := next(members, None)):
                    break
                outcome = _examine(source, named and not source.member, options, layouts)
            if outcome:
                yield outcome


def _examine(
    source: Source, named: bool, options: LogOptions, layouts: dict[object, Layout]
) -> Chosen | tuple[str, InputError] | None:
    """Files with the same columns are read in the same way."""
    with source.opener() as stream:
        if not (opening := stream.read(2**16)).strip():
            return None
    try:
        file = open_log_file(source)
        if (key := (file.format, file.names)) not in layouts:
            table = file.head()
            if not len(table.sample):
                return None
            layouts[key] = layout_of(table, options if file.own_names else _only_none(options))
    except InputError as fault:
        if named:
            raise
        return source.name, fault
    return Chosen(file, layouts[key], named, hash(opening))


def _only_none(options: LogOptions) -> LogOptions:
    """Where the format fixes the columns, a name must have been meant for another input."""
    return replace(
        options,
        file_column=None,
        size_column="none" if options.size_column == "none" else None,
        host_column="none" if options.host_column == "none" else None,
    )
