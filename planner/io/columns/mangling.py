"""What a spreadsheet makes of an id that it takes for a number or a date."""

import re
from datetime import date, timedelta
from decimal import Decimal

_NUMBER = re.compile(r"[-+]?(\d{1,40}[.,]?\d{0,40}|[.,]\d{1,40})([eE][-+]?\d{1,3})?", re.ASCII)
_KEPT_DIGITS = 15
_MONTHS = (
    "jan ene gen jän sty",
    "feb fev fév lut",
    "mar mär mrz mrt",
    "apr avr abr kwi",
    "may mai mag mei maj",
    "jun juin giu cze",
    "jul juil lug lip",
    "aug aou aoû ago sie",
    "sep set wrz",
    "oct okt ott out paź",
    "nov lis",
    "dec dez déc dic gru",
)
_MONTH = {name: k for k, names in enumerate(_MONTHS, 1) for name in names.split()}
_DAY_ZERO = date(1899, 12, 30)
_TRUTHS = ({"true", "wahr", "vrai", "verdadero"}, {"false", "falsch", "faux", "falso"})


def could_become(original: str, text: str) -> bool:
    """Whether opening `original` in a spreadsheet and saving it again could give `text`."""
    if original == text:
        return False
    if same_number(original, text) or _rounded(original, text) or _same_date(original, text):
        return True
    return any({original.casefold(), text.casefold()} <= truth for truth in _TRUTHS)


def same_number(one: str, other: str) -> bool:
    """As 007, 7 and 7.0 are."""
    return (value := _value(one)) is not None and value == _value(other)


def looks_rewritten(text: str) -> bool:
    """Forms that spreadsheets write and ids seldom have."""
    forms = r"-?\d[.,]?\d*E\+\d+|\d\d?[-. ]+[^\W\d]{3,4}|\d\d?[./]\d\d?[./]\d{4}|#\S+[?!]"
    return bool(re.fullmatch(forms, text))


def _value(text: str) -> Decimal | None:
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _rounded(original: str, text: str) -> bool:
    whole, shown = _value(original), _value(text)
    if whole is None or shown is None:
        return False
    if "e" in text.lower():
        last_place = Decimal(1).scaleb(int(shown.as_tuple().exponent))
        # Trailing zeros are dropped, but at least three digits are kept: 1E+12 is no 1.4E+12.
        return 2 * abs(whole - shown) <= min(last_place, Decimal(1).scaleb(shown.adjusted() - 2))
    cut = len(original) > _KEPT_DIGITS and not text[_KEPT_DIGITS:].strip("0")
    return cut and abs(whole - shown) < Decimal(1).scaleb(whole.adjusted() - _KEPT_DIGITS + 1)


def _date_parts(text: str) -> list[int] | None:
    """Day, month and year in any order, the year as two digits."""
    text = re.sub(r"[ T]0?0:00(:00)?$", "", text.casefold())
    if not re.fullmatch(r"[^\W_]+([-/. ]+[^\W_]+){0,2}\.?", text):
        return None
    parts = []
    for part in re.findall(r"\d+|[^\W\d]+", text):
        if not part.isdecimal():
            parts.append(_MONTH.get(part[:4]) or _MONTH.get(part[:3], -1))
        elif len(part) <= 2 or re.fullmatch(r"(19|20)\d\d", part):
            parts.append(int(part) % 100)
        else:
            return None
    is_date = 2 <= len(parts) <= 3 and -1 not in parts and any(1 <= n <= 12 for n in parts)
    return parts if is_date else None


def _same_date(original: str, text: str) -> bool:
    if not (given := _date_parts(original)):
        return False
    if re.fullmatch(r"[3-5]\d{4}", text):
        day = _DAY_ZERO + timedelta(int(text))
        shown = [day.day, day.month, day.year % 100]
    else:
        shown = _date_parts(text) or []
    # A spreadsheet adds the year, or the first day of the month; and it may hide the year.
    fewer, more = sorted((given, shown), key=len)
    return bool(fewer) and all(fewer.count(part) <= more.count(part) for part in fewer)
