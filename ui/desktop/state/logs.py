"""The request log that the window has read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from planner.model.request_log import RequestLog

EXAMPLE = Path("example:log")


@dataclass(frozen=True, eq=False)
class OpenLog:
    """With what was understood of it, in a `sentence` and in labelled `lines`."""

    requests: RequestLog
    paths: tuple[Path, ...]
    sentence: str
    lines: dict[str, str]

    @classmethod
    def read(cls, paths: Sequence[Path], file_column: str | None = None) -> Self:
        from planner.io.readers.logs import log_in_a_sentence, log_in_words, read_log

        paths = [path if path == EXAMPLE else path.resolve() for path in paths]
        log = read_log(paths, file_column=file_column)
        return cls(log, tuple(paths), log_in_a_sentence(log), log_in_words(log))
