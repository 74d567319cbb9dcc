"""The bytes of a file or archive member, through any packing and within the limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from planner.errors import InputError
from planner.io.formats import limits
from planner.model.units import Bytes
from planner.runtime.progress import report

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def _zstd(stream: IO[bytes]) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(stream, "zstd")


_PACKINGS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _zstd,
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the ways in which reading can fail into messages."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except (*_DAMAGE, NotImplementedError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path.name} is damaged or cut short ({error}). Download or export it again."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check that it is whole, that you may "
            "read it and that no other program holds it."
        ) from None


def check_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{path.name} holds more than {Bytes(most)}, the limit for this format. Export only "
            "the part you need."
        )
    if size > max(limits.HARMLESS_BYTES, limits.MAX_PACKING_RATIO * path.stat().st_size):
        raise InputError(
            f"{path.name} unpacks to over {limits.MAX_PACKING_RATIO} times its size, the limit for "
            "packed files. If it is real data, unpack it yourself and open the result."
        )


class _Metered(io.RawIOBase):
    """Reports progress through a file, and stops one that unpacks beyond the limits."""

    def __init__(self, path: Path, packed: IO[bytes], unpacked: IO[bytes]) -> None:
        self._path, self._packed, self._unpacked, self._count = path, packed, unpacked, 0
        self._size, self._next_check = path.stat().st_size, 2**20

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unpacked.read(len(buffer))
        buffer[: len(data)] = data
        self._count += len(data)
        if self._count > self._next_check:
            self._next_check = self._count + 2**20
            check_size(self._path, self._count, limits.MAX_STREAMED_BYTES)
            report(f"Reading {self._path.name}", self._packed.tell() / self._size)
        return len(data)


def unpacker(head: bytes) -> Callable[[Any], Any] | None:
    return next((unpack for mark, unpack in _PACKINGS.items() if re.match(mark, head)), None)


def opener_of(path: Path, member: str, may_be_packed: bool = True) -> Opener:
    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with reading(path), path.open("rb") as packed, ExitStack() as stack:
            stream: Any = packed
            if member:
                stream = stack.enter_context(zipfile.ZipFile(packed)).open(member)
            if may_be_packed and (unpack := unpacker(stream.peek(16))):
                stream = unpack(stream)
            with stream:
                yield io.BufferedReader(_Metered(path, packed, stream), 2**18)

    return opened
