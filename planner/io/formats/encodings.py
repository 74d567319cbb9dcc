"""Text as people save it."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from planner.arrays import Array
from planner.errors import InputError
from planner.io.formats.code_pages import legacy_encoding
from planner.io.formats.limits import MAX_LINE_CHARACTERS

_BLOCK = 2**19
GUESSED = "is not UTF-8, so its letters were read as"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zeros of UTF-16, give away."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _codec(encoding: str) -> str:
    try:
        "a".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(
            f"'{encoding}' is not an encoding (--encoding). Try utf-8, cp1252 or gbk."
        ) from None


def text_blocks(
    stream: IO[bytes], name: str, encoding: str | None, notes: list[str]
) -> Iterator[str]:
    """Whole lines, many at a time, each ending in a line feed."""
    buffered = stream if isinstance(stream, io.BufferedReader) else io.BufferedReader(stream)  # type: ignore[type-var]
    chosen = _codec(encoding or marked_encoding(buffered.peek(4096)[:4096]) or "utf-8")
    text = io.TextIOWrapper(buffered, chosen, "surrogateescape" if chosen == "utf-8" else "replace")
    legacy = None
    with text:
        while block := _block(text, name):
            if not block.isascii() and _UNDECODED.search(block):
                block, legacy = _repaired(block, legacy)
                note = _not_utf8(name, legacy)
                notes += [note] * (note not in notes)
            yield block.replace("\ufeff", "")


def _block(text: io.TextIOWrapper, name: str) -> str:
    try:
        block = text.read(_BLOCK)
        rest = text.readline(MAX_LINE_CHARACTERS)
    except UnicodeError as error:
        raise InputError(f"{name} is not in that encoding: {error}. Check --encoding.") from None
    if len(rest) == MAX_LINE_CHARACTERS:
        raise InputError(
            f"{name} has a line of over {MAX_LINE_CHARACTERS:,} characters, which is the limit. "
            "Export it as a table with one row per line."
        )
    block += rest
    return block if not block or block.endswith("\n") else block + "\n"


def _repaired(text: str, legacy: str | None) -> tuple[str, str | None]:
    """Text with bytes that are not UTF-8, and its code page unless they are only strays."""
    stray = len(_UNDECODED.findall(text))
    sound = len(re.findall("[^\0-\x7f\udc80-\udcff]", text))
    # Other code pages form valid UTF-8 by chance, but seldom Latin letters.
    latin = len(re.findall("[\xc0-\u017f]", text))
    if not legacy and (latin >= stray or sound >= 5 * stray):
        return _UNDECODED.sub(_as_western, text), None
    data = text.encode("utf-8", "surrogateescape")
    legacy = legacy or legacy_encoding(data)
    return data.decode(legacy, "replace"), legacy


def _not_utf8(name: str, legacy: str | None) -> str:
    return (
        f"{name} {GUESSED} {legacy or 'cp1252'}. If names look wrong, "
        "give the encoding (--encoding)."
    )


def _as_western(match: re.Match[str]) -> str:
    return bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace")


def decoded(
    data: bytes, name: str, encoding: str | None, declared: str | None = None
) -> tuple[str, list[str]]:
    """A whole document, and any warning. A `declared` encoding counts only if the bytes fit it."""
    if encoding and _codec(encoding) != "utf-8":
        return data.decode(encoding, "replace").lstrip("\ufeff"), []
    try:
        return data.decode(marked_encoding(data[:4096]) or declared or "utf-8").lstrip("\ufeff"), []
    except (UnicodeError, LookupError):
        text, legacy = _repaired(data.decode("utf-8-sig", "surrogateescape"), None)
        return text, [_not_utf8(name, legacy)]


def decoded_cells(cells: Array, name: str, encoding: str | None) -> list[str]:
    """Decodes in place the cells that hold their bytes as Latin-1 letters. Returns any warning."""
    places = [k for k, cell in enumerate(cells) if isinstance(cell, str) and not cell.isascii()]
    raw = [cells[k].encode("latin-1", "replace") for k in places]
    notes = []
    if not encoding:
        # A field of fixed width may end in the middle of a letter.
        decoder = codecs.getincrementaldecoder("utf-8")
        whole = "\n".join(decoder("surrogateescape").decode(cell) for cell in raw[:5000])
        encoding = "utf-8"
        if _UNDECODED.search(whole) or (raw and whole.isascii()):
            encoding = legacy_encoding(b"\n".join(raw[:5000]))
            notes.append(_not_utf8(name, encoding))
    encoding = _codec(encoding)
    cells[places] = [cell.decode(encoding, "replace") for cell in raw]
    return notes
