"""Which column plays which role, by the end of its name and by its values."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from planner.arrays import TEXT, Array
from planner.io.columns.numbers import numbers
from planner.io.columns.tables import Table
from planner.io.columns.vocabulary import fit, id_fit, named, words

BLANKS = ("", "-")
_VERBS = "GET|HEAD|POST|PUT|DELETE|PATCH|OPTIONS|CONNECT|PURGE|PROPFIND|TRACE|PRI"
_OPERATIONS = (
    r"(GETS?|SET|ADD|DELETE)(_\w+)?|REPLACE|CAS|APPEND|PREPEND|INCR|DECR|READ|WRITE"
    r"|(GET|PUT|HEAD|DELETE|LIST|COPY)(OBJECT|BLOB)\w*"
)
REQUEST_LINE = re.compile(rf'(?i:{_VERBS}) +("?/\S*|\S+://\S+|\S+(?= HTTP))( HTTP/[\d.]+)?')
# Also the reads of object stores and of key-value and block traces, which may give SCSI's codes.
READ = re.compile(r"(?i) *(GETS?(_\w+|OBJECT|BLOB)?|READ|R|[028a]8|) *")
# As in 200, Squid's TCP_MISS/200 and '200 OK'.
STATUS = re.compile(r"(?:[A-Z_]+/)?([1-9]\d\d|0+)(?:\.0| [A-Z][A-Za-z ]+)?")
# Words of a name that say whose bytes it counts. The last one decides.
_TO_THE_CLIENT = {
    "sc",
    "sent",
    "send",
    "out",
    "response",
    "resp",
    "res",
    "downstream",
    "served",
    "tx",
}
_NOT_TO_THE_CLIENT = {
    *("cs", "req", "request", "header", "headers", "overhead", "key", "in", "rx", "received"),
    *("recv", "rcvd", "upload", "uploaded", "window", "buffer", "queue", "screen"),
}
# A proxy logs its own fetch beside the client's request, and makes none for a hit.
BEHIND_THE_CACHE = {"upstream", "origin", "backend", "target", "proxy", "cache", "fill"}
_NOT_THE_SITE = {*BEHIND_THE_CACHE, "client", "remote", "referer", "referrer"}
# Names, their values, and those of rows that a shield or a worker caused.
_TRUTH = "(?i)true|false|[01]"
_NOT_A_CLIENT = (
    ("isedge fromclient", _TRUTH, "(?i)false|0"),
    ("isshield subrequest", _TRUTH, "(?i)true|1"),
    ("requestsource", "eyeball|edgeWorker.*", "(?!eyeball$|inBrowser).+"),
    ("parentrayid", "[0-9a-f]+", "0*[1-9a-f].*"),
)
# Those of sound, in Hz, which a log of music may give under the same name.
_AUDIO_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 192000)


@dataclass(frozen=True)
class _Role:
    """`names` are as `plain_name` gives them, the preferred first; a column's name may end in one.

    A column so named must mostly hold `values`. One that mostly holds `telling` needs no name.
    """

    names: str
    values: str = ".*"
    telling: str = "(?!)"


_RANGE = r"(bytes(=|%3D))?\d*-\d*(,.*)?"
_CACHE_STATUS = (
    r"(?i)(.*[\W_]|refresh|originshield)?(hit|miss|pass|bypass|expired|stale|updating|revalidated"
    r"|dynamic)([\W_].*)?|(TCP|ERR)_.*|.*; ?fwd=.*"
)
_ROLES = {
    "host": _Role(
        "clientrequesthost cshost reqhost httphost requesthost xhostheader hostheader authority "
        "vhost host servername hostname domain",
        r"[\w.:\[\]-]+",
    ),
    "query": _Role(
        "csuriquery querystr querystring requestquery urlquery uriquery query args",
        r"(?!/|https?://).*",
    ),
    "method": _Role(
        "clientrequestmethod csmethod reqmethod requestmethod httpmethod method verb op operation "
        "optype opcode command cmd rw",
        rf"(?i){_VERBS}|{_OPERATIONS}|R|W|[028a][8a]",
        rf"(?i){_VERBS}|{_OPERATIONS}",
    ),
    "status": _Role(
        "edgeresponsestatus scstatus statuscode responsestatus downstreamstatus httpstatus status "
        "responsecode response code",
        STATUS.pattern,
        r"([A-Z_]+/)?(20[046]|30[1247]|40[0134]|499|50[0234])",
    ),
    "size": _Role(
        "edgeresponsebodybytes edgeresponsebytes scbytes responsebodysize bodybytessent bytessent "
        "sentbytes responsesize responsebytes bytesout size bytes contentlength responselength "
        "bodylen httplength tx"
    ),
    "full size": _Role("objsize objectsize filesize objectbytes filebytes fullsize"),
    "content range": _Role("contentrange", telling=r"bytes( |%20|\+)\d+-\d+/.*"),
    "range": _Role(
        "httprange csrange byterange rangeheader requestrange reqrange headersrange",
        _RANGE,
        r"bytes(=|%3D)\d*-.*",
    ),
    "range start": _Role("rangestart rangebegin rangefrom bytestart startbyte startoffset"),
    "range end": _Role("rangeend rangestop rangeto byteend endbyte endoffset"),
    "cache status": _Role(
        "cachestatus cachehit cacheresult xcache edgeresulttype responsestate hitmiss ishit hit",
        rf"{_CACHE_STATUS}|[01]|true|false|yes|no|unknown|none|\w*(nocache|nostore)",
        # A path such as /songs/hit.mp3 is none.
        r"(?i)((tcp|udp)_\w+|(refresh)?hit|miss|pass|bypass|expired|stale|revalidated|dynamic)"
        r"([-,:/ ][\w ,:./-]*)?",
    ),
    "sampling": _Role(
        "samplingrate samplerate samplinginterval sampleinterval samplingratio sampleratio "
        "samplingfactor samplefactor samplingprobability sampleweight sampling"
    ),
}


def plain_name(name: str) -> str:
    return "".join(words(name))


def mostly(pattern: re.Pattern[str] | str, texts: Array) -> bool:
    """Whether most of the first values that are not blank match."""
    some = list(islice((text[:2000] for text in texts.tolist() if text not in BLANKS), 200))
    return 2 * sum(map(bool, map(re.compile(pattern).fullmatch, some))) > len(some)


def is_empty(texts: Array) -> bool:
    return bool(((texts == "") | (texts == "-")).all())


def ending_in(known: str, names: list[str]) -> list[str]:
    """Whole names come first, then those such as `http.response.status_code`."""
    listed, ranks = known.split(), {}
    for name in names:
        parts = words(name)
        endings = ("".join(parts[k:]) for k in range(len(parts)))
        if found := [listed.index(ending) for ending in endings if ending in listed]:
            behind = bool(BEHIND_THE_CACHE.intersection(parts))
            ranks[name] = (plain_name(name) not in listed, behind, min(found))
    return sorted(ranks, key=ranks.__getitem__)


def columns_for(role: str, table: Table, free: list[str]) -> list[str]:
    """The likeliest first. An empty column may be filled further down, so its name is enough."""
    known, cells = _ROLES[role], table.sample.cells
    by_name = ending_in(known.names, free)
    if role == "range":
        by_name += [name for name in free if plain_name(name) == "range"]
    found = [name for name in by_name if mostly(known.values, cells[name])]
    found += [name for name in free if name not in found and mostly(known.telling, cells[name])]
    return found + [name for name in by_name if is_empty(cells[name])]


def size_columns(table: Table, free: list[str]) -> list[str]:
    """Those named for the bytes that a client was sent, or just for a size."""

    def direction(name: str) -> int:
        signs = [1 if word in _TO_THE_CLIENT else -1 for word in words(name) if word in told]
        if signs == [1, -1] and words(name)[-2:] == ("content", "length"):
            # A response's header, which is the last resort: the transfer may have been cut short.
            return 0
        behind = BEHIND_THE_CACHE.intersection(words(name))
        return -1 if behind else signs[-1] if signs else 0

    told, cells = _TO_THE_CLIENT | _NOT_TO_THE_CLIENT, table.sample.cells
    found = dict.fromkeys(ending_in(_ROLES["size"].names, free) + named(free, "size"))
    sent = [name for name in found if direction(name) >= 0 and (cells[name] != "").any()]
    return sorted(sent, key=lambda n: (mostly("0", cells[n]), "headers" in words(n), -direction(n)))


def status_columns(table: Table, free: list[str]) -> list[str]:
    """Numbers in another named column, such as ids, may look like codes by chance."""
    cells = table.sample.cells
    others = [name for name in free if id_fit(name) or fit(name, "file") or fit(name, "count")]
    found = columns_for("status", table, free)
    named_so = ending_in(_ROLES["status"].names, free)
    found = [name for name in found if name in named_so or name not in others]
    return [name for name in found if not is_empty(cells[name]) and not mostly("0", cells[name])]


def host_columns(table: Table, free: list[str]) -> list[str]:
    """Many a name that ends in 'host' is the client's, the origin's or the logging machine's."""
    of_the_request = {"request", "req", "http", "url", "properties", "headers", "x"}
    listed = _ROLES["host"].names.split()
    return [
        name
        for name in columns_for("host", table, free)
        if plain_name(name) in listed
        or (of_the_request & set(words(name)) and not _NOT_THE_SITE & set(words(name)))
    ]


def client_tests(table: Table, free: list[str]) -> tuple[tuple[str, str], ...]:
    """Columns that mark a CDN's own fetches, and a pattern for the values that do."""
    cells = table.sample.cells
    return tuple(
        (name, marked)
        for names, values, marked in _NOT_A_CLIENT
        for name in ending_in(names, free)
        if mostly(values, cells[name]) or is_empty(cells[name])
    )


def range_columns(table: Table, free: list[str], size: str | None) -> tuple[str, ...]:
    """Those of a range's first and last byte. Plain `start` and `end` must span the size."""
    first, last = (columns_for(role, table, free) for role in ("range start", "range end"))
    if first:
        return (first[0], *last[:1])
    first, last = ending_in("start from offset", free), ending_in("end to stop", free)
    if not (first and last and size):
        return ()
    start, end, sent = (numbers(table.sample.cells[name]) for name in (first[0], last[0], size))
    ranged = end > start
    spanned = np.isclose(end - start, sent, rtol=0.05, atol=1)
    return (first[0], last[0]) if 2 * (spanned & ranged).sum() > ranged.sum() else ()


def sampling_rate(texts: Array, decimal_comma: bool) -> float | None:
    """The share of the requests that were logged, from values such as 0.01, 1 %, 100 or 1/100."""
    bare = [re.sub(r"^1 ?(/|:|in) ?| ?%$", "", text) for text in texts.tolist()]
    values = numbers(np.array(bare, TEXT), decimal_comma)
    values = np.where(np.strings.endswith(texts, "%"), values / 100, values)
    values = values[values > 0]
    if not len(values) or np.isin(values, _AUDIO_RATES).all() or (values == 1).all():
        return None
    return float(1 / np.maximum(values, 1 / values).mean())
