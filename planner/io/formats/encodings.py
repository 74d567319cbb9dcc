"""Text as people save it."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from planner.errors import InputError
from planner.io.formats.limits import MAX_LINE_CHARACTERS

_BLOCK = 2**19
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SIGNS = "°ºª´’‘“”„«»–—…€£§µ²³×·\xa0"
_WESTERN = ("äöüßé", "àâçéèêëîïôùûüœ", "áéíóúñüçàèòï", "àèéìòù", "áàâãçéêíóôõú", "åäöæøé")
# Statistical detectors confuse the Latin code pages when a file has only a few accented names,
# so those are told apart by whether the letters belong to one language.
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžľĺôäŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "iso8859-2": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž"),
    "cp1254": ("çğıİöşü",),
    "iso8859-15": _WESTERN,
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949"]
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


def legacy_encoding(data: bytes) -> str:
    """The likeliest code page of text that is not UTF-8."""
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:500])[:50_000]
    high = sum(byte > 127 for byte in sample)
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{4,}", sample)))
    scores: dict[str, float] = {}
    for encoding, alphabets in _ALPHABETS.items():
        letters = [letter for letter in sample.decode(encoding, "replace") if letter > "\x7f"]
        known = [set(alphabet + alphabet.upper() + _SIGNS) for alphabet in alphabets]
        scores[encoding] = max(sum(letter in one for letter in letters) for one in known)
        if encoding == "cp1252":
            mixed = set.union(*known)
            scores[encoding] = max(scores[encoding], sum(x in mixed for x in letters) - 0.5)
    best = max(scores, key=lambda encoding: scores[encoding])
    if in_runs > high / 3 or scores[best] < 0.6 * high:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        if match := from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best():
            return match.encoding
    return best


def text_blocks(
    stream: IO[bytes], name: str, encoding: str | None, notes: list[str]
) -> Iterator[str]:
    """Whole lines, many at a time, each ending in a line feed."""
    buffered = stream if isinstance(stream, io.BufferedReader) else io.BufferedReader(stream)  # type: ignore[type-var]
    chosen = encoding or marked_encoding(buffered.peek(4096)[:4096]) or "utf-8"
    try:
        errors = "surrogateescape" if codecs.lookup(chosen).name == "utf-8" else "replace"
        text = io.TextIOWrapper(buffered, chosen, errors)
    except LookupError:
        raise InputError(
            f"'{encoding}' is not an encoding (--encoding). Try utf-8, cp1252 or cp1250."
        ) from None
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
        f"{name} is not UTF-8, so accents were read as {legacy or 'cp1252'}. If names look wrong, "
        "give the encoding (--encoding)."
    )


def _as_western(match: re.Match[str]) -> str:
    return bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace")


def decoded(data: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """A whole document, and any warning."""
    try:
        return data.decode(encoding or marked_encoding(data[:4096]) or "utf-8").lstrip("\ufeff"), []
    except (UnicodeError, LookupError):
        text, legacy = _repaired(data.decode("utf-8-sig", "surrogateescape"), None)
        return text, [_not_utf8(name, legacy)]
