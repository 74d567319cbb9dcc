"""Compiling with numba, and keeping the machine code between runs.

numba takes a second to import, so nothing here touches it until a kernel is first called.
"""

import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from planner.runtime.folders import cache_folder
from planner.runtime.kernel_store import KernelFiles, fingerprint
from planner.runtime.progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILING = "Compiling for this computer (first run only)"
# Another process that has not stored a kernel by then is taken to be stuck.
_LONGEST_WAIT_S = 60

_lock = threading.RLock()


@cache
def _numba() -> Any:
    import numba.core.event
    import numba.core.runtime
    import numba.extending

    class Announcer(numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            announce(COMPILING)

        def on_end(self, _event: object) -> None:
            pass

    numba.core.event.register("numba:compile", Announcer())
    return numba


class Deferred:
    """Stands in for what `make(numba)` returns, both in Python and inside other kernels.

    `recipe` is all that the result depends on, for the fingerprint of its callers. `first` runs
    before the next call from Python.
    """

    def __init__(self, make: Callable[[Any], Any], recipe: object = None) -> None:
        self._make, self._made, self.recipe = make, None, recipe or make
        self.first: Callable[[], None] | None = None

    def _target(self) -> Any:
        if self._made is None:
            with _lock:
                self._made = self._made or self._make(_numba())
        return self._made

    def __call__(self, *arguments: Any) -> Any:
        if first := self.first:
            first()
            self.first = None
        return self._target()(*arguments)

    @property
    def _numba_type_(self) -> Any:
        target, context = self._target(), _numba().core.registry.cpu_target.typing_context
        context.refresh()
        return context.resolve_value_type(target)


def _compiled(function: Function, keep: bool, **options: Any) -> Function:
    def make(numba: Any) -> Any:
        dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        if keep:
            _keep_on_disk(numba, dispatcher, fingerprint((function, options), _versions(numba)))
        return dispatcher

    return cast(Function, Deferred(make, (function, options)))


def _versions(numba: Any) -> tuple[str, ...]:
    return sys.version, numba.__version__, np.__version__


def _keep_on_disk(numba: Any, dispatcher: Any, mark: str) -> None:
    folder, usual = cache_folder() / "kernels", numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        return  # Nowhere to write: the kernel still works, and is compiled on each run.
    finally:
        numba.config.CACHE_DIR = usual
    store = dispatcher._cache
    store._cache_file = KernelFiles(folder / f"{dispatcher.__name__}-{mark}")

    def load(signature: Any, context: Any) -> Any:
        """numba would first import all that its compiler knows, which takes half a second."""
        numba.core.runtime.rtsys.initialize(context)
        return store._load_overload(signature, context)

    store.load_overload = load


def is_awaited(function: Callable[..., Any]) -> bool:
    """Whether a kernel has yet to be compiled on this computer, and can then be kept."""
    files = getattr(cast(Deferred, function)._target()._cache, "_cache_file", None)
    return isinstance(files, KernelFiles) and files.awaited


def wait_for(function: Callable[..., Any], compiling_elsewhere: Callable[[], bool]) -> None:
    """Let an awaited kernel's first call wait for another process to store it, while that runs.

    The wait is outside numba's lock, so this process's other threads can compile meanwhile.
    """

    def wait() -> None:
        deadline = time.monotonic() + _LONGEST_WAIT_S
        while is_awaited(function) and compiling_elsewhere() and time.monotonic() < deadline:
            announce(COMPILING)
            time.sleep(0.05)

    cast(Deferred, function).first = wait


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
