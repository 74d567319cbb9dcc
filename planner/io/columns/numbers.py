"""Numbers and angles as people write them. What cannot be read becomes NaN."""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import partial

import numpy as np

from planner.arrays import Array

_MARKS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u202a\u202c")
    | {"٫": ".", "٬": ",", "度": "°", "分": "'", "秒": '"', "도": "°", "분": "'", "초": '"'}
)
# Some programs write out the padding codes of Excel's number formats, such as "_ " and "_)".
_PADDING = re.compile(r"^_[ (-]\s*\*?\s*|\s*_[ )-]?$")
_STRETCH = 2**15
# numpy reads fewer in less time than Arrow takes to load.
_ARROW_FROM_ROWS = 100_000
_WRAPPING = " \t\"'`´*?~="
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_BREAK = r"(?:\s*(?:[°o˚*'’‘′´`:\-]|deg|min|d|m)\s*|\s+)"
_ANGLE = re.compile(
    rf"([-+]?)\s*{_PART}(?:{_BREAK}{_PART}(?:{_BREAK}{_PART})?)?"
    r"""(?:\s*(?:[°o˚*'’‘′´`"”“]|deg|min|sec|d|m|s))*"""
)
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)")
_PACKED_AFTER_DEGREES = re.compile(r"(\d{1,3}) (\d\d)(\d\d)[.,]?(\d*)")
_PACKED_MINUTES = re.compile(r"(\d{2,3})(\d\d(?:[.,]\d+)?)")
_EAST_INSIDE = re.compile(r"\d{1,3}E\d\d")
_INFIX = re.compile(r"(\d{1,3})°?\s*([NSEWO])\s*(\d.*)")
_AFFIX = re.compile(r"([NSEWO])\s*(.*\d.*)|(.*\d.*?)\s*([NSEWO])\W*", re.DOTALL)
_NAMES = {"NORTH": "N", "NORD": "N", "SOUTH": "S", "SUD": "S", "EAST": "E", "OST": "E", "EST": "E"}
_NAMES |= {"WEST": "W", "OUEST": "W", "OESTE": "W"}
_NAMES |= {"SUR": "S", "SUL": "S", "NORTE": "N", "ESTE": "E", "LESTE": "E", "OVEST": "W"}
_NAMES |= {"LU": "N", "LS": "S", "BT": "E", "BB": "W"}
_OTHER_NAMES = re.compile(
    r"(?i)(北[纬緯]|북위|с\.? ?ш\.?)|(南[纬緯]|남위|ю\.? ?ш\.?)"
    r"|([东東][经經経]|동경|в\.? ?д\.?)|(西[经經経]|서경|з\.? ?д\.?)"
)


def cleaned(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("˚", "°").replace("´", "'"))
    text = text.translate(_MARKS).strip()
    return _PADDING.sub("", text) if "_" in text else text


def each(parse: Callable[[str], float], texts: Array) -> Array:
    listed = texts.tolist()
    values = {text: parse(text) for text in set(listed)}
    return _finite(np.array([values[text] for text in listed], float))


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _quickly(texts: Array, parse: Callable[[str], float], mark: str = ".") -> Array:
    """Arrow or numpy reads plain numbers; only stretches with anything else go through `parse`."""
    parts = [np.empty(0)]
    for start in range(0, len(texts), _STRETCH):
        some, values = texts[start : start + _STRETCH], None
        if len(texts) >= _ARROW_FROM_ROWS:
            from planner.io.formats.arrow import decimals

            values = decimals(some, mark)
        if values is None:
            values = _by_numpy(some if mark == "." else np.strings.replace(some, mark, "."), parse)
        parts.append(_finite(values))
    return np.concatenate(parts)


def _by_numpy(texts: Array, parse: Callable[[str], float]) -> Array:
    try:
        with np.errstate(over="ignore"):
            return _finite(texts.astype(float))
    except ValueError:
        if len(texts) <= 2048:
            return each(parse, texts)
    return np.concatenate([_by_numpy(part, parse) for part in np.array_split(texts, 16)])


def number(text: str, decimal_comma: bool = False) -> float:
    """`decimal_comma` settles only what is ambiguous: '1,234' and '1.234'."""
    text = cleaned(text).strip(_WRAPPING).removesuffix("%").strip()
    text = "-" + text[:-1] if text.endswith("-") else text
    cut = max(text.rfind("."), text.rfind(","))
    if grouped := _GROUPED.fullmatch(text):
        is_decimal = not grouped[2] and grouped[1] == ".,"[decimal_comma]
        text = text.replace(grouped[1], "." if is_decimal else "")
    elif cut >= 0 and (grouped := _GROUPED.fullmatch(text[:cut])) and grouped[1] != text[cut]:
        text = text[:cut].replace(grouped[1], "") + text[cut:]
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else math.nan


def numbers(texts: Array, decimal_comma: bool = False) -> Array:
    """A column. Its own unambiguous values say which the decimal mark is, if it has any."""
    some = texts[:: 1 + len(texts) // 2000].tolist()
    for mark, other in (",.", ".,"):
        proof = re.compile(
            rf"-?(0[{mark}]\d+|[\d{other} ]*[{mark}](\d\d?|\d{{4,}})|\d{{4,}}[{mark}]\d+"
            rf"|\d+[{other}]\d{{3}}[{other}{mark}][\d{other}{mark}]+)"
        )
        if any(proof.fullmatch(text) for text in some):
            decimal_comma = mark == ","
            break
    if not decimal_comma:
        return _quickly(texts, number)
    if (np.strings.find(texts, ".") < 0).all():
        return _quickly(texts, number, ",")
    return each(lambda text: number(text, True), texts)


def hemisphere_of(text: str) -> tuple[str, str]:
    """The hemisphere's letter, if there is one, and the rest of the text."""
    text = cleaned(text)
    if not text.isascii():
        text = _OTHER_NAMES.sub(lambda name: f" {'NSEW'[(name.lastindex or 1) - 1]} ", text).strip()
    text = re.sub(r"[A-Za-z]{2,5}", lambda word: _NAMES.get(word[0].upper(), word[0]), text)
    # In "52d30m45s" the s means seconds, not south, and the o of "13o" is a degree sign.
    if not re.search(r"\d\s*m", text):
        text = re.sub(r"(?<![a-z])[nsew](?![a-z])", lambda letter: letter[0].upper(), text)
    if infix := _INFIX.fullmatch(text):
        return infix[2], f"{infix[1]} {infix[3]}"
    if affix := _AFFIX.fullmatch(text.lstrip(_WRAPPING)):
        return affix[1] or affix[4], affix[2] or affix[3]
    return "", text


def _unpacked(digits: str, letter: str) -> str:
    """Degrees, minutes and seconds that were run together, with spaces between them."""
    if digits.isdecimal() and len(digits) > 6:
        # Digits after the seconds are their decimals, which come in pairs after a longitude.
        wide = len(digits) % 2 if letter in "EWO" else digits[0] == "0" and len(digits) == 7
        digits = f"{digits[: 2 + wide]} {digits[2 + wide :]}"
    if parts := _PACKED_AFTER_DEGREES.fullmatch(digits):
        return "{} {} {}.{}0".format(*parts.groups())
    parts = _PACKED.fullmatch(digits) or _PACKED_MINUTES.fullmatch(digits)
    return " ".join(parts.groups()) if parts else digits


def angle(text: str, o_is_west: bool = False) -> float:
    """Decimal degrees, or degrees, minutes and seconds in their usual spellings."""
    letter, rest = hemisphere_of(text[:100])
    # Spreadsheets in accounting format put negative numbers in brackets.
    rest = re.sub(r"^\s*\(([\d.,]+)\)\s*$", r"-\1", rest)
    rest = rest.strip().lstrip(_WRAPPING + "([").rstrip(" ?)];,.")
    if not (parts := _ANGLE.fullmatch(_unpacked(rest, letter) if letter else rest)):
        return math.nan if letter or rest.count(",") + rest.count(".") > 1 else number(rest)
    given = [part for part in parts.groups()[1:] if part]
    degrees, minutes, seconds = [*(float(part.replace(",", ".")) for part in given), 0, 0][:3]
    negative = letter in ("S", "W") or (letter == "O" and o_is_west)
    if minutes >= 60 or seconds > 60 or not all(part.isdecimal() for part in given[:-1]):
        return math.nan
    if parts[1] == "-" and letter and not negative:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative or parts[1] == "-" else 1)


def angles(texts: Array, o_is_west: bool = False) -> Array:
    """A comma is always a decimal mark here, since no angle reaches a thousand."""
    commas = any("," in text for text in texts[:50].tolist())
    parse = partial(angle, o_is_west=o_is_west)
    # "20E58" is twenty degrees east, though it would pass for a number.
    if any(_EAST_INSIDE.match(text) for text in texts[:50].tolist()):
        return each(parse, texts)
    values = _quickly(texts, parse, "," if commas else ".")
    odd = np.flatnonzero(~(np.abs(values) <= 360))
    if any("E" in text for text in texts[odd[:99]].tolist()):
        values[odd] = each(parse, texts[odd])
    return values
