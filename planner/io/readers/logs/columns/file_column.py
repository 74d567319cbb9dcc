"""Which column of a log names the file."""

import re
from collections.abc import Sequence

from planner.arrays import Array
from planner.errors import InputError, some_of
from planner.io.columns.tables import Table
from planner.io.columns.vocabulary import fit, words
from planner.io.readers.logs.addresses import share_with_addresses
from planner.io.readers.logs.columns.roles import (
    BEHIND_THE_CACHE,
    REQUEST_LINE,
    ending_in,
    mostly,
    plain_name,
)
from planner.io.readers.logs.columns.unnamed import is_unnamed
from planner.io.readers.logs.options import LogQuestion

# Whole names, as `plain_name` gives them. Earlier ones are preferred.
_KNOWN = (
    "fileid file objid objectid contentid clientrequesturi csuri csuristem reqpath requesturi "
    "requesturl httprequestrequesturl url uri clientrequestpath requestpath urlpath path "
    "urloriginal urlfull cachekey lbn"
)
_MORE_WORDS = "movie film song track episode clip media product resource segment document key"
# Words of columns that tell something about a request, or about its client, and not its file.
_ABOUT = (
    "type mime agent ua referer referrer user client customer subscriber viewer visitor device "
    "session ip imsi imei msisdn cookie method status length size bytes duration encoding rating "
    "protocol version ray trace country city category genre format op ttl"
)
_URL = re.compile(r"(/|https?://)\S*")
_LOG_FILE = re.compile(r".*[./]log([.-]\d+)?|.*\.(go|py|rb|java)(:\d+)?")
_AMOUNTS = {"sent", "out", "len", "octets", "transferred", "volume", "elapsed", "latency", "ms"}
PROSE = re.compile(r"(\S+\s+){2}.*")
_WHOLE_LINE = re.compile(r"(?=.*\d\d:\d\d:\d\d|.*\b(GET|POST|HEAD) )(\S+\s+){4}.*")


def holds_request_lines(texts: Array) -> bool:
    return mostly(REQUEST_LINE, texts)


def is_known_name(name: str) -> bool:
    return plain_name(name) in _KNOWN.split()


def holds_urls(texts: Array) -> bool:
    return mostly(_URL, texts) or holds_request_lines(texts)


def evident_file_columns(table: Table, free: list[str]) -> list[str]:
    """The columns whose names or values say that they name files: the likeliest kind only.

    A column that never changes, or that names the log's own file, is the last resort.
    """
    cells = table.sample.cells
    varied = [n for n in free if _different(cells[n]) > 1 and not mostly(_LOG_FILE, cells[n])]
    return _evident(table, varied) or _evident(table, free)


def _evident(table: Table, free: list[str]) -> list[str]:
    cells = table.sample.cells
    known = ending_in(_KNOWN, free)
    if whole := [name for name in known if is_known_name(name)]:
        return whole[:1]
    free = [n for n in free if not (_is_about(n, known) or BEHIND_THE_CACHE & set(words(n)[:-1]))]
    by_value = [name for name in free if holds_urls(cells[name])]
    if lines := [name for name in by_value if holds_request_lines(cells[name])]:
        return lines[:1]
    if urls := [name for name in known if name in by_value]:
        return urls[:1]
    by_name = [n for n in free if fit(n, "file") or set(words(n)) & set(_MORE_WORDS.split())]
    with_id = [name for name in by_name if fit(name, "id")]
    whole_name = [name for name in by_name if fit(name, "file") > 2]
    if len(by_value) > 1 and all(map(is_unnamed, by_value)):
        # A referrer is a whole URL, is often missing, and is seldom a file of media.
        by_value = [max(by_value, key=lambda name: _share_of_requests(cells[name]))]
    return with_id or whole_name or by_name or by_value


def _share_of_requests(texts: Array) -> tuple[float, ...]:
    patterns = r"/.*", r"\S\S+", r".*\w/.*\.(?!html?\b|php\b)\w{2,4}(\?.*)?"
    some = texts[:200].tolist()
    return tuple(sum(bool(re.fullmatch(one, text)) for text in some) for one in patterns)


def find_file_column(table: Table, free: list[str], of_a_server: bool) -> str:
    """Asks if several columns could be meant, unless they tell the same files apart."""
    cells = table.sample.cells
    free = [name for name in free if share_with_addresses(cells[name]) < 0.3]
    lines = [name for name in table.names if mostly(_WHOLE_LINE, cells[name])]
    # Without a header, the other columns are then pieces of lines that were cut at a stray comma.
    free = [name for name in free if name not in lines and (table.has_header or not lines)]
    likely = evident = evident_file_columns(table, free)
    if not likely:
        likely = [name for name in free if not _is_about(name)]
        # A constant is no id, and neither is a row number.
        varied = [name for name in likely if 1 < _different(cells[name]) < len(table.sample)]
        likely = varied or likely
    if not (evident or table.has_header):
        # Sentences that hardly repeat are a server's own messages.
        many = [n for n in likely if _different(cells[n]) > max(0.7 * len(table.sample), 10)]
        likely = [n for n in likely if not (n in many and mostly(PROSE, cells[n]))]
    if not likely and (len(table.names) == 1 or not table.has_header):
        raise LogQuestion("is in no format of log that Cellcache knows", option="log_format")
    if not likely:
        fault = f"{table.name} has no column of file ids"
    elif any(_different(cells[name]) != _different(*map(cells.get, likely)) for name in likely):
        fault = f"Several columns of {table.name} could name the file"
    elif not evident and _holds_amounts(likely[0], cells[likely[0]], of_a_server):
        fault = f"Column {likely[0]} of {table.name} seems to hold bytes or durations, not file ids"
        likely = []
    else:
        return likely[0]
    choices = likely or table.names
    raise LogQuestion(
        f"{fault}. Choose the column with --file-column: {some_of(choices, 20)}.", choices
    )


def _holds_amounts(name: str, texts: Array, of_a_server: bool) -> bool:
    """Beside a status or a method, bare numbers are ids only if their name says so."""
    if mostly(r"\d+\.\d*[1-9]\d*", texts):
        return True
    doubtful = of_a_server or bool(_AMOUNTS & set(words(name)))
    return doubtful and mostly(r"\d+", texts) and not fit(name, "id")


def refuse_addresses(table: Table, column: str, flag: str) -> None:
    if share_with_addresses(table.sample.cells[column]) >= 0.3:
        raise InputError(
            f"Column {column} of {table.name} holds network addresses, which Cellcache does not "
            f"keep. Choose another with {flag}."
        )


def _is_about(name: str, known: Sequence[str] = ()) -> bool:
    """`client_request_url` is about the client only by chance."""
    about = ["referer", "referrer", "next", "redirect"] if name in known else _ABOUT.split()
    plain = plain_name(name)
    if plain in ("requestid", "reqid", "useragent") or plain.removesuffix("id") in about:
        return True
    return bool(set(words(name)) & set(about))


def _different(*columns: Array | None) -> int:
    return len(set(zip(*(c.tolist() for c in columns if c is not None), strict=True)))
