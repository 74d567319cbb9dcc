"""The one owner of remembered results.

They are found by the identity of sites, layers and results, which is safe because the arrays of
those are read-only.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_forgetters: list[Callable[[], None]] = []


def remembered(most: int) -> Callable[[Function], Function]:
    """Keep a function's `most` latest results, until `forget_all`."""

    def remembering(function: Function) -> Function:
        cached = lru_cache(most)(function)
        _forgetters.append(cached.cache_clear)
        return cast(Function, cached)

    return remembering


def forget_all() -> None:
    """Let go of every remembered result, and of the inputs that it is remembered by."""
    for forget in _forgetters:
        forget()
