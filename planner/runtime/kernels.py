"""Compiling with numba, and keeping the machine code between runs.

numba takes a second to import, so nothing here touches it until a kernel is first called.
"""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from planner.runtime.folders import cache_folder
from planner.runtime.progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILING = "Compiling for this computer (first run only)"

_lock = threading.RLock()


@cache
def _numba() -> Any:
    import numba.core.event
    import numba.extending

    class Announcer(numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            announce(COMPILING)

        def on_end(self, _event: object) -> None:
            pass

    numba.core.event.register("numba:compile", Announcer())
    return numba


class Deferred:
    """Stands in for what `make(numba)` returns, both in Python and inside other kernels."""

    def __init__(self, make: Callable[[Any], Any]) -> None:
        self._make, self._made = make, None

    def _target(self) -> Any:
        if self._made is None:
            with _lock:
                self._made = self._made or self._make(_numba())
        return self._made

    def __call__(self, *arguments: Any) -> Any:
        return self._target()(*arguments)

    @property
    def _numba_type_(self) -> Any:
        target, context = self._target(), _numba().core.registry.cpu_target.typing_context
        context.refresh()
        return context.resolve_value_type(target)


@cache
def _code_folder(package: Path) -> Path:
    """Named after all the kernels a package can call: numba misses edits to callees elsewhere."""
    digest = hashlib.sha256()
    for source in sorted([*package.glob("*.py"), *Path(__file__).parent.glob("*.py")]):
        code = source.read_bytes()
        if b"planner.runtime.kernels" in code:
            digest.update(code)
    return cache_folder() / "kernels" / digest.hexdigest()[:16]


def _compiled(function: Function, keep: bool, **options: Any) -> Function:
    def make(numba: Any) -> Any:
        dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        if keep:
            usual = numba.config.CACHE_DIR
            numba.config.CACHE_DIR = str(_code_folder(Path(function.__code__.co_filename).parent))
            try:
                dispatcher.enable_caching()
                _forgive_failed_saves(dispatcher._cache)
            except RuntimeError:
                pass  # Nowhere to write: the kernel still works, and is compiled on each run.
            finally:
                numba.config.CACHE_DIR = usual
        return dispatcher

    return cast(Function, Deferred(make))


def _forgive_failed_saves(store: Any) -> None:
    """A full disk should cost only the time to compile again."""
    save = store.save_overload

    def saving(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    store.save_overload = saving


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL."""
    return _compiled(function, True, nogil=True)


def hot_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so is spared the reference counting of array views."""
    fast = {"contract", "nsz", "nnan", "arcp"}
    return _compiled(function, True, nogil=True, _nrt=False, fastmath=fast)


def inlined(function: Function) -> Function:
    """A step of a kernel, compiled into each of its callers. Python cannot call it."""
    return _compiled(function, False, _nrt=False, forceinline=True, no_cpython_wrapper=True)
