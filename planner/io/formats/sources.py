"""Finding the data in a file or an archive, and telling its format from its content."""

import re
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from planner.errors import InputError
from planner.io.formats import limits
from planner.io.formats.encodings import marked_encoding
from planner.io.formats.packing import Opener, check_size, opener_of, reading, unpacker

__all__ = ["Opener", "Source", "reading", "source_from", "sources_in", "unpacker"]

HTML_TAGS = "html|head|body|table|meta|style|div|title"
_SIGNATURES = {
    rb"SQLite format 3": "gpkg",
    rb"\x00\x00\x27\x0a": "shp",
    rb"fgb.fgb": "fgb",
    rb"(?i)\s*!table\s": "tab",
    rb"(?i)\s*version\s+\d+\s+(charset|delimiter|coordsys|columns|unique|index)\s": "mif",
    rb"II[*+]\x00|MM\x00[*+]": "raster",
    rb"\xd0\xcf\x11\xe0": "workbook",
    rb"\xce\xfa\xce\x0a": "blog",
    rb"PAR1\x15": "parquet",
    rb"PK\x03\x04|PK\x05\x06": "zip",
}
# For formats of several files: the name, the parts that must be there, and those that may.
_SIDE_FILES = {
    "shp": ("shapefile", (".shx", ".dbf"), (".prj", ".cpg")),
    "tab": ("MapInfo table", (), (".dat", ".dbf", ".map", ".id", ".ind")),
    "mif": ("MapInfo file", (), (".mid",)),
}
_GEODATABASE_PART = re.compile(r"(?i)(.*\.gdb)/(a[0-9a-f]{8}\.gdbtabl[ex]|gdb)")
NOT_DATA = re.compile(
    r"(^|/)(__macosx/|\.(?!\.?/)|readme[^/]*$"
    r"|(licen[cs]e([-_ ][^/]*\.rtf|[-_ ]\w\w\.txt|\.txt|\.rtf)?)$)"
    r"|/$"
    r"|\.(shx|dbf|prj|cpg|qpj|qmd|qix|sbn|sbx|(shp|aux|tif)\.xml|ovr|tfw|xsd|gfs|gpkg-(wal|shm))$"
    r"|\.gdb/|\.(png|jpe?g|gif|pdf|docx?|md|html?)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Source:
    """A file, or a member of an archive. `kind` is text, json, xml, gdb or a signature's.

    `by_arrow` says that its reader loads Arrow in any case, so that a small file may use it too.
    """

    path: Path
    member: str
    kind: str
    opener: Opener
    by_arrow: bool = False

    @property
    def name(self) -> str:
        return f"{self.member} in {self.path.name}" if self.member else self.path.name

    def read(self) -> bytes:
        with self.opener() as stream:
            parts, size = [], 0
            while part := stream.read(2**24):
                parts.append(part)
                check_size(self.path, size := size + len(part), limits.MAX_WHOLE_BYTES)
        return b"".join(parts)

    @contextmanager
    def unpacked(self) -> Iterator[Path]:
        """The file itself if it is not packed, and otherwise a copy."""
        with reading(self.path), self.path.open("rb") as file:
            plain = not self.member and not unpacker(file.peek(16))
        if plain:
            yield self.path
        else:
            with self.on_disk() as path:
                yield path

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        with self.unpacked() as path, path.open("rb") as file:
            yield file

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """A copy with its side files, under a plain name, alone in a folder."""
        with reading(self.path), TemporaryDirectory(prefix="cellcache-") as folder:
            for name, opener in self._files().items():
                Path(folder, name).parent.mkdir(exist_ok=True)
                with opener() as stream, Path(folder, name).open("wb") as copy:
                    shutil.copyfileobj(stream, copy)
            yield Path(folder, f"layer.{self.kind}")

    def _files(self) -> dict[str, Opener]:
        own = self.member or self.path.name
        if self.kind == "gdb":
            found = [(_GEODATABASE_PART.fullmatch(n), o) for n, o in self._neighbours().items()]
            return {f"layer.gdb/{m[2].lower()}": o for m, o in found if m and m[1] == own}
        files = {f"layer.{self.kind}": self.opener}
        if self.kind == "gpkg" and (edits := self._neighbours().get(f"{own}-wal")):
            files["layer.gpkg-wal"] = edits
        if self.kind not in _SIDE_FILES:
            return files
        title, needed, optional = _SIDE_FILES[self.kind]
        beside = {name.lower(): opener for name, opener in self._neighbours().items()}
        stem = own.rpartition(".")[0].lower()
        if not all(stem + suffix in beside for suffix in needed):
            raise InputError(
                f"{self.name} is only one part of a {title}. Put its .shx, .dbf and .prj files "
                "beside it."
            )
        present = [suffix for suffix in needed + optional if stem + suffix in beside]
        return files | {f"layer{suffix}": beside[stem + suffix] for suffix in present}

    def _neighbours(self) -> dict[str, Opener]:
        if self.member:
            if not zipfile.is_zipfile(self.path):
                return {}
            with zipfile.ZipFile(self.path) as archive:
                return {name: opener_of(self.path, name, False) for name in archive.namelist()}
        folder = self.path if self.kind == "gdb" else self.path.parent
        return {
            file.relative_to(self.path.parent).as_posix(): opener_of(file, "", False)
            for file in folder.iterdir()
            if file.is_file()
        }


def sources_in(path: Path) -> list[Source]:
    """The file itself or, for an archive, its members that may hold data."""
    with reading(path):
        # A geodatabase is a folder, and a file chooser can only pick a file inside it.
        for folder in (path, path.parent):
            if folder.suffix.lower() == ".gdb" and (folder / "a00000001.gdbtable").is_file():
                return [Source(folder, "", "gdb", opener_of(folder / "a00000001.gdbtable", ""))]
        if path.is_dir():
            raise InputError(f"{path} is a folder. Choose a file inside it.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its content to a file first.")
        check_size(path, path.stat().st_size, limits.MAX_STREAMED_BYTES)
        if path.suffix.lower() in (".shx", ".dbf", ".prj", ".cpg"):
            raise InputError(f"{path.name} is a side file of a shapefile. Open the .shp file.")
        whole = source_from(path, "", opener_of(path, ""))
        return _members(whole) if whole.kind == "zip" else [whole]


def _members(whole: Source) -> list[Source]:
    with zipfile.ZipFile(path := whole.path) as archive:
        members = archive.infolist()
    names, size = [member.filename for member in members], sum(m.file_size for m in members)
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{path.name} has a password. Unpack it first.")
    if any(name.startswith("xl/workbook.") or name == "content.xml" for name in names):
        check_size(path, size, limits.MAX_WHOLE_BYTES)
        return [Source(path, "", "workbook", whole.opener)]
    check_size(path, size, limits.MAX_STREAMED_BYTES)
    sides = {
        name[:-4].lower() + suffix
        for name in names
        if name[-4:].lower() in (".tab", ".mif")
        for suffix in _SIDE_FILES[name[-3:].lower()][2]
    }
    data = [name for name in names if not NOT_DATA.search(name) and name.lower() not in sides]
    if len(data) > limits.MAX_ARCHIVE_MEMBERS:
        raise InputError(
            f"{path.name} holds over {limits.MAX_ARCHIVE_MEMBERS:,} files, which is the limit. "
            "Unpack it first."
        )
    found = [source_from(path, name, opener_of(path, name)) for name in data]
    databases = {part[1]: part[0] for part in map(_GEODATABASE_PART.fullmatch, names) if part}
    found += [Source(path, name, "gdb", opener_of(path, part)) for name, part in databases.items()]
    if not (found := [source for source in found if source.kind != "zip"]):
        raise InputError(f"{path.name} holds no table or map layer. Unpack it and look inside.")
    return found


def source_from(path: Path, member: str, opener: Opener) -> Source:
    with opener() as stream:
        head = stream.read(4096)
    return Source(path, PurePosixPath(member).as_posix() if member else "", _kind(head), opener)


def _kind(head: bytes) -> str:
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, head):
            return kind
    text = head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip("\ufeff \t\r\n\x1e")
    if re.match(r'\{\s*["}]|\[\s*[{\]]', text):
        return "json"
    roots = rf"kml|sparql|gpx|osm|workbook|\w*featurecollection|{HTML_TAGS}"
    return "xml" if re.match(rf"<[?!]|<(\w+:)?({roots})[\s>]", text, re.IGNORECASE) else "text"
