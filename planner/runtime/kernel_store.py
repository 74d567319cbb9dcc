"""Machine code on disk, under a name that changes with everything that went into it.

numba's own store goes by the date of one source file. It misses edits to callees and constants
elsewhere, and stops the process at a damaged file.
"""

import hashlib
import os
import pickle
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import uuid4

import numpy as np

_CHECKSUM_BYTES = 32


def fingerprint(value: Any, *context: object) -> str:
    """Of a function's code, and of the functions and constants that it names, all the way down."""
    digest = hashlib.sha256(repr(context).encode())
    for part in _parts(value, set()):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:24]


def _parts(value: Any, seen: set[int]) -> Iterator[object]:
    if hasattr(value, "recipe"):
        yield from _parts(value.recipe, seen)
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            yield from _parts(value.__defaults__, seen)
            yield from _code_parts(value.__code__, value.__globals__, seen)
    elif isinstance(value, np.ndarray):
        yield from (value.dtype, value.shape, value.tobytes())
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _parts(item, seen)
    elif isinstance(value, dict):
        yield from _parts(sorted(value.items()), seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, type):
        yield value.__name__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())
    elif isinstance(value, ModuleType):
        yield value.__name__
    else:
        yield value


def _code_parts(code: CodeType, names: dict[str, Any], seen: set[int]) -> Iterator[object]:
    yield from (code.co_code, code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_parts(constant, names, seen)
        else:
            yield from _parts(constant, seen)
    for value in (names[name] for name in code.co_names if name in names):
        yield from _parts(value, seen)
        if isinstance(value, ModuleType) and value.__name__.startswith("planner"):
            yield from _parts([vars(value).get(name) for name in code.co_names], seen)


class KernelFiles:
    """One checksummed file per signature, in place of numba's `IndexDataCacheFile`.

    A file that is damaged, or cannot be written, costs only the time to compile again.
    """

    def __init__(self, stem: Path) -> None:
        self._stem = stem

    def _path(self, key: Any) -> Path:
        signature, processor = key[:2]
        types = [(str(kind), getattr(kind, "fields", ())) for kind in signature]
        return Path(f"{self._stem}-{fingerprint(None, types, processor)}.kernel")

    @property
    def awaited(self) -> bool:
        """Whether there is no file yet, and there could be."""
        with suppress(OSError):
            stored = any(self._stem.parent.glob(f"{self._stem.name}-*.kernel"))
            return not stored and os.access(self._stem.parent, os.W_OK)
        return False

    def load(self, key: Any) -> Any:
        with suppress(OSError, ImportError, AttributeError):
            stored = self._path(key).read_bytes()
            data = stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(data).digest() == stored[:_CHECKSUM_BYTES]:
                return pickle.loads(data)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        data, draft = dumps(compiled), self._stem.with_name(uuid4().hex)
        with suppress(OSError):
            try:
                draft.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(data).digest() + data)
                draft.replace(self._path(key))
            finally:
                draft.unlink(missing_ok=True)
