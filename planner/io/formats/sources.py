"""Opening a file, through any packing, and telling its format from its content."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from planner.errors import InputError
from planner.io.formats import limits
from planner.io.formats.encodings import marked_encoding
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
_SIGNATURES = {
    b"SQLite format 3": "gpkg",
    b"\x00\x00\x27\x0a": "shp",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "parquet",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
NOT_DATA = re.compile(
    r"(^|/)(__macosx/|\.|readme|licen[cs]e)|/$"
    r"|\.(shx|dbf|prj|cpg|qpj|qmd|qix|sbn|sbx|shp\.xml|png|jpe?g|gif|pdf|docx?|md|html?)$",
    re.IGNORECASE,
)
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


@dataclass(frozen=True)
class Source:
    """A file, or a member of an archive. `kind` is text, json, xml, workbook, gpkg or shp."""

    path: Path
    member: str
    kind: str
    opener: Opener

    @property
    def name(self) -> str:
        return f"{self.member} in {self.path.name}" if self.member else self.path.name

    def read(self) -> bytes:
        with self.opener() as stream:
            parts, size = [], 0
            while part := stream.read(2**24):
                parts.append(part)
                _check_size(self.path, size := size + len(part), limits.MAX_WHOLE_BYTES)
        return b"".join(parts)

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """The file itself if it is not packed, and otherwise an unpacked copy."""
        with reading(self.path), self.path.open("rb") as file:
            if not self.member and not unpacker(file.peek(16)):
                yield file
                return
        with self.on_disk() as path, path.open("rb") as copy:
            yield copy

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """A copy under a plain name, because GDAL reads meaning into paths and extensions."""
        with TemporaryDirectory(prefix="cellcache-") as folder:
            copies = {f".{self.kind}": self.opener}
            if self.kind == "shp":
                copies |= self._companions()
            for suffix, opener in copies.items():
                with opener() as stream, Path(folder, f"layer{suffix}").open("wb") as copy:
                    shutil.copyfileobj(stream, copy)
            yield Path(folder, f"layer.{self.kind}")

    def _companions(self) -> dict[str, Opener]:
        if self.member:
            with zipfile.ZipFile(self.path) as archive:
                found = {name: _opener(self.path, name) for name in archive.namelist()}
        else:
            found = {file.name: _opener(file, "") for file in self.path.parent.iterdir()}
        stem = (self.member or self.path.name)[:-4].lower()
        parts = {name[-4:].lower(): v for name, v in found.items() if name[:-4].lower() == stem}
        if ".shx" not in parts or ".dbf" not in parts:
            raise InputError(
                f"{self.name} is only one part of a shapefile. Put its .shx, .dbf and .prj files "
                "beside it."
            )
        return {suffix: parts[suffix] for suffix in _SHAPEFILE_PARTS if suffix in parts}


def sources_in(path: Path) -> list[Source]:
    """The file itself or, for an archive, its members that may hold data."""
    with reading(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Choose a file inside it.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its content to a file first.")
        _check_size(path, path.stat().st_size, limits.MAX_STREAMED_BYTES)
        if path.suffix.lower() in _SHAPEFILE_PARTS[1:]:
            raise InputError(f"{path.name} is a side file of a shapefile. Open the .shp file.")
        whole = _source(path, "")
        if whole.kind != "zip":
            return [whole]
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    names, size = [member.filename for member in members], sum(m.file_size for m in members)
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{path.name} has a password. Unpack it first.")
    if any(name.startswith("xl/workbook.") or name == "content.xml" for name in names):
        _check_size(path, size, limits.MAX_WHOLE_BYTES)
        return [Source(path, "", "workbook", whole.opener)]
    _check_size(path, size, limits.MAX_STREAMED_BYTES)
    found = [_source(path, name) for name in names[:1000] if not NOT_DATA.search(name)]
    if not (found := [source for source in found if source.kind != "zip"]):
        raise InputError(f"{path.name} holds no table or map layer. Unpack it and look inside.")
    return found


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


def _check_size(path: Path, size: int, most: int) -> None:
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
            _check_size(self._path, self._count, limits.MAX_STREAMED_BYTES)
            report(f"Reading {self._path.name}", self._packed.tell() / self._size)
        return len(data)


def unpacker(head: bytes) -> Callable[[Any], Any] | None:
    return next((unpack for mark, unpack in _PACKINGS.items() if re.match(mark, head)), None)


def _opener(path: Path, member: str) -> Opener:
    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with reading(path), path.open("rb") as packed, ExitStack() as stack:
            stream: Any = packed
            if member:
                stream = stack.enter_context(zipfile.ZipFile(packed)).open(member)
            if unpack := unpacker(stream.peek(16)):
                stream = unpack(stream)
            with stream:
                yield io.BufferedReader(_Metered(path, packed, stream), 2**18)

    return opened


def _source(path: Path, member: str) -> Source:
    return source_from(path, member, _opener(path, member))


def source_from(path: Path, member: str, opener: Opener) -> Source:
    with opener() as stream:
        head = stream.read(4096)
    kind = next((kind for mark, kind in _SIGNATURES.items() if head.startswith(mark)), None)
    if not kind:
        text = head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip("\ufeff \t\r\n\x1e")
        kind = (
            "xml" if re.match(r"<[?!]|<(\w+:)?(kml|html|sparql|head|body)", text, re.I) else "text"
        )
        kind = "json" if re.match(r'\{\s*["}]|\[\s*[{\]]', text) else kind
    return Source(path, PurePosixPath(member).as_posix() if member else "", kind, opener)
