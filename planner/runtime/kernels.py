"""Compiling with numba, and keeping the machine code between runs."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from planner.runtime.folders import cache_folder
from planner.runtime.progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILING = "Compiling for this computer (first run only)"


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: object) -> None:
        announce(COMPILING)

    def on_end(self, _event: object) -> None:
        pass


event.register("numba:compile", _Announcer())


@cache
def _code_folder(package: Path) -> Path:
    """Named after all the kernels a package can call: numba misses edits to callees elsewhere."""
    digest = hashlib.sha256()
    for source in sorted([*package.glob("*.py"), *Path(__file__).parent.glob("*.py")]):
        code = source.read_bytes()
        if b"planner.runtime.kernels" in code:
            digest.update(code)
    return cache_folder() / "kernels" / digest.hexdigest()[:16]


def _compiled(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_code_folder(Path(function.__code__.co_filename).parent))
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # Nowhere to write: the kernel still works, and is compiled on each run.
    finally:
        numba.config.CACHE_DIR = usual
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL."""
    return _compiled(function)


def hot_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so is spared the reference counting of array views."""
    return _compiled(function, _nrt=False, fastmath={"contract", "nsz", "nnan", "arcp"})


def inlined(function: Function) -> Function:
    """A step of a kernel, compiled into each of its callers."""
    return cast(Function, numba.njit(_nrt=False, forceinline=True, error_model="numpy")(function))
