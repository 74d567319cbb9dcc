"""Writing a file whole or not at all."""

import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from planner.errors import InputError
from planner.io.suffixes import FilePath


def check_output(
    path: FilePath, suffixes: Collection[str] = (), inputs: Iterable[FilePath] = ()
) -> None:
    """Refuse an output that would fail, or destroy an input, before any work is done."""
    path = Path(path)
    with _writing(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device. Give the name of a file.")
        if suffixes and path.suffix.lower() not in suffixes:
            raise InputError(f"Cannot write {path.name}. End its name in {' or '.join(suffixes)}.")
        if path.exists() and any(Path(i).exists() and path.samefile(i) for i in inputs):
            raise InputError(f"{path} is one of the inputs. Write to another name.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path} is read-only. Write to another name.")
        if not path.resolve().parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Create it, or write elsewhere.")
        _draft_folder(path.resolve()).rmdir()


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only if the block succeeds."""
    check_output(path)
    target = Path(path).resolve()
    with _writing(Path(path)):
        draft = _draft_folder(target) / f"draft{target.suffix.lower()}"
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            shutil.rmtree(draft.parent, ignore_errors=True)


def _draft_folder(target: Path) -> Path:
    """Not from `tempfile`: on Windows the file would keep that folder's owner-only access."""
    folder = target.with_name(f".cellcache-{uuid4().hex[:12]}")
    folder.mkdir()
    return folder


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Nothing was changed. Free some "
            "space, close any program that has the file open, or choose another folder."
        ) from None
