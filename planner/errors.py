"""The exceptions that callers are meant to catch."""

from collections.abc import Sequence


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class NeedsColumn(InputError):
    """One of several columns is meant, and only the user knows which."""

    def __init__(self, message: str, choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.choices = choices


class Cancelled(Exception):
    """Raised inside a computation whose caller asked it to stop."""


def some_of(offenders: Sequence[object], most: int = 5) -> str:
    """The first few offenders, for a message."""
    shown = ", ".join(str(offender)[:60] for offender in offenders[:most])
    return shown if len(offenders) <= most else f"{shown} and {len(offenders) - most:,} more"


def counted(number: int, noun: str) -> str:
    """'1 site', '2,000 sites'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
