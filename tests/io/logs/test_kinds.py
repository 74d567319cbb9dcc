"""The same synthetic traffic, in layouts modelled on those that servers and CDNs document."""

# ruff: noqa: E501

import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from planner import InputError, read_log
from planner.io.readers.logs import LogQuestion, is_log, preview_log
from tests.io.logs.reading import column, common, ids

START = 1773478800
SIZES = [1_861_250, 938_432, 52_091, 7_400_000, 310_777]


def traffic():
    rng = np.random.default_rng(0)
    for k in range(60):
        file, when = int(rng.zipf(1.5) % 5), datetime.fromtimestamp(START + 7 * k, UTC)
        missing = k % 11 == 3
        row = {
            "url": "/gone.mp4" if missing else f"/v/{file}.mp4",
            "status": 404 if missing else 200,
            "size": 153 if missing else SIZES[file],
            "ip": f"192.0.2.{rng.integers(1, 200)}",
            "port": 40000 + 3 * k,
            "ms": int(rng.integers(1, 900)),
            "us": int(rng.integers(10**5, 10**7)),
            "asked": int(rng.integers(200, 700)),
            "cache": "MISS" if k % 4 == 0 else "HIT",
            "chain": "198.51.100.1, " * (k % 3) + "198.51.100.9",
            "agent": ["Player/2.1 (Linux; Android 14)", "Mozilla/5.0 (X11) (KHTML, like Gecko)"][
                k % 2
            ],
            "unix": START + 7 * k,
            "iso": f"{when:%Y-%m-%dT%H:%M:%SZ}",
            "day": f"{when:%Y-%m-%d}",
            "clock": f"{when:%H:%M:%S}",
            "clf": f"{when:%d/Mar/%Y:%H:%M:%S} +0000",
        }
        yield row | {"request": f"GET {row['url']} HTTP/1.1"}


ROWS = list(traffic())
SERVED = [row for row in ROWS if row["status"] == 200]
COMBINED = '<ip> - - [<clf>] "<request>" <status> <size> "-" "<agent>"'


def lines(template, header=""):
    texts = [template] * len(ROWS)
    for key in ROWS[0]:
        texts = [t.replace(f"<{key}>", str(row[key])) for t, row in zip(texts, ROWS, strict=True)]
    return header + "\n".join(texts) + "\n"


def assert_read_right(log, host=""):
    assert ids(log) == [host + row["url"] for row in SERVED]
    assert column(log, "times") == [row["unix"] for row in SERVED]
    assert column(log, "sizes") == [row["size"] for row in SERVED]


def wrapped(template, line=COMBINED):
    return template.replace("LINE", json.dumps(line))


LAYOUTS = {
    "envoy": '[<iso>] "<request>" <status> - 0 <size> <ms> <ms> "<chain>" "<agent>" "id-<us>" "a.example"',
    "ingress": COMBINED + " <asked> 0.<ms> [default-web-80] [] 10.0.0.1:80 <size> 0.<ms> <status> f<us>",
    "seconds before bytes": '<ip> - - [<clf>] "<request>" <status> 0.<ms> - <size> "-" "<agent>" "<cache>"',
    "received before sent": '<ip> - - [<clf>] "<request>" <status> <asked> <size> <us>',
    "microseconds last": '<ip> - - [<clf>] "<request>" <status> <size> <us>',
    "cache before status": '[<day> <clock>] <ip> "<request>" TCP_<cache> <status> <size> <ms> a.example',
    "status first": '<chain> - [<clf>] <status> "<request>" <size> "<agent>"',
    "bare time": '<clf> <chain> "<request>" <status> <size>',
    "haproxy captures": "<iso> lb.example.net haproxy[8]: <ip>:<port> [<clf>] fe be/s1 0/0/1/<ms>/<ms> "
    '<status> <size> - - ---- 1/1/0/0/0 0/0 {a.example|<agent>} "<request>"',
    "every field quoted": '[<clf>] <ip> <ms> "-" "HTTP/1.1" "GET" "a.example" "<url>" <status> <size> <cache> "<agent>"',
    "no quotes": "<day> <clock> <ip> GET <url> <status> <asked> <size> <ms>",
    "keys": '<iso> app[router]: at=info method=GET path="<url>" fwd="<chain>" service=<ms>ms status=<status> bytes=<size>',
    "keys after": COMBINED + ' rt=0.<ms> uct="0.001" cs=<cache>',
    "ltsv": "time:<iso>\thost:<ip>\treq:<request>\tstatus:<status>\tsize:<size>\tua:<agent>",
    "tabs": "<unix>\t<ip>\t<port>\t<status>\t<asked>\t<size>\thttps://a.example/page<ms>\t<url>\t<agent>",
    "kubernetes": "<iso> stdout F " + COMBINED,
    "journald": wrapped('{"_HOSTNAME":"edge<ms>","_PID":"8","MESSAGE":LINE,"PRIORITY":"6"}'),
    "filebeat": wrapped('{"@timestamp":"<iso>","log":{"file":{"path":"/var/log/a.log"}},"message":LINE}'),
    "json in json": wrapped(
        '{"log":LINE,"stream":"stdout","time":"<iso>"}', '{"uri":"<url>","status":<status>,"size":<size>}'
    ),
    "logstash": '{"@timestamp":"<iso>","path":"/var/log/<cache>.log","agent":{"hostname":"e<ms>"},'
    '"request":"<url>","verb":"GET","response":"<status>","bytes":<size>}',
    "upstream first": '{"t":"<iso>","upstream_status":"-","upstream_bytes_received":<asked>,"http_referer":'
    '"https://a.example/<ms>","req_uri":"<url>","request_length":<asked>,"resp_status":<status>,"resp_bytes":<size>}',
    "records": '{"records":[{"time":"<iso>","resourceId":"/S/0","properties":{"requestUri":"<url>",'
    '"httpStatusCode":"<status>","requestBytes":"<asked>","responseBytes":"<size>"}}]}',
    "over several lines": '{\n "time": "<iso>",\n "url": "<url>",\n "status": <status>,\n "bytes": <size>\n}',
    "content length": '{"time":<unix>000,"req":{"url":"<url>","headers":{"content-length":"<asked>"}},'
    '"res":{"statusCode":<status>,"headers":{"content-length":"<size>"}}}',
    "path with arguments": '{"time":"<iso>","originalRequestUriWithArgs":"<url>","requestUri":"<url>",'
    '"httpStatus":<status>,"sentBytes":<size>}',
    "object store": '{"time":"<iso>","api":{"name":"GetObject","object":"<url>","statusCode":<status>,"rx":<asked>,"tx":<size>}}',
    "operation without a name": "1.0;<iso>;GetBlob;<status>;<ms>;<url>;<asked>;<size>",
    "padded request": '<day> - <clock> | <status> | <size> | <ip> | GET     "<url>"',
    "bare length": '{"timestamp":"<iso>","src_port":<port>,"http":{"url":"<url>","status":<status>,"length":<size>}}',
    "deployed": '{"time":<unix>.000,"site_id":"s1","method":"GET","url":"<url>","status":<status>,'
    '"bytes":<size>,"content_range":"-","cache_status":"<cache>"}',
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_log_is_read_by_its_values(file, name):
    path = file(lines(LAYOUTS[name]), "access.log")
    log = read_log(path)
    assert_read_right(log)
    assert (len(log.warnings), log.skipped) == (1, {"status 400 or above": 6})
    assert is_log(path)
    if "<cache>" in LAYOUTS[name] and name != "logstash":
        assert log.observed_hit_ratio == np.mean([row["cache"] == "HIT" for row in SERVED])


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("Zeit;Adresse;Antwort;Größe\n", "<iso>;<url>;<status>;<size>"),
        ("time uri code bytes_in bytes_out\n", "<iso> <url> <status> <asked> <size>"),
        ("_time,_raw,index\n", '<iso>,"' + COMBINED.replace('"', '""') + '",web'),
        (
            "#Fields: date time cs-uri cs(User-Agent) sc-status sc-bytes\n",
            '<day> <clock> "<url>" "say ""<agent>"" twice" <status> <size>',
        ),
    ],
)
def test_a_log_with_a_header(file, header, template):
    assert_read_right(read_log(file(lines(template, header))))


@pytest.mark.parametrize(
    ("key", "host", "read"),
    [
        ("host", "edge-<cache>", False),
        ("host.name", "<cache>.corp.example", False),
        ("host", "<cache>.example", True),
    ],
)
def test_hosts_that_serve_the_same_paths_never_split_files_in_silence(file, key, host, read):
    line = f'{{"time":"<iso>","{key}":"{host}","path":"<url>","status":<status>,"size":<size>}}'
    log = read_log(file(lines(line)))
    assert ids(log) == [f"{row['cache'].lower()}.example" * read + row["url"] for row in SERVED]
    assert any(f"--host-column {'none' if read else key}" in note for note in log.warnings)


def test_an_object_stores_writes_and_lookups_are_no_requests(file):
    operations = ["GetObject", "PutObject", "GetObjectTagging", "HeadObject", "GetObject"]
    rows = "".join(f"{START + k},{name},a/{k % 2}.mp4\n" for k, name in enumerate(operations))
    log = read_log(file("time,event,key\n" + rows))
    assert (ids(log), log.skipped) == (["a/0.mp4", "a/0.mp4"], {"not GET": 3})


def test_times_that_cannot_be_read_draw_a_warning(file):
    log = read_log(file(lines("[app] <day> - <clock> | <status> | <size> | GET <url>")))
    assert any("No times were read from column 1" in note for note in log.warnings)


def test_nested_records_in_a_document_and_in_parquet(file, tmp_path):
    records = [
        {"time": r["iso"], "http": {"url": r["url"], "status": r["status"], "bytes": r["size"]}}
        for r in ROWS
    ]
    found = {"took": 3, "hits": {"total": 60, "hits": [{"_source": one} for one in records]}}
    assert_read_right(read_log(file(json.dumps(found, indent=1))))
    pyarrow.parquet.write_table(pa.Table.from_pylist(records), tmp_path / "log.parquet")
    assert_read_right(read_log(tmp_path / "log.parquet"))


@pytest.mark.parametrize(
    ("stated", "template"),
    [
        (
            "$remote_addr~$time_local~$request~$status~$request_length~$bytes_sent~$http_user_agent",
            "<ip>~<clf>~<request>~<status>~<asked>~<size>~<agent>",
        ),
        (
            "log_format main '$http_x_forwarded_for $msec '\n  '$scheme://$host$uri$is_args$args '"
            " '$status ${body_bytes_sent}B';",
            "<chain> <unix>.000 https://a.example<url> <status> <size>B",
        ),
        (
            r'LogFormat "%h %l %u %t \"%r\" %>s %I %O \"%{User-Agent}i\" %D" mine',
            '<ip> - - [<clf>] "<request>" <status> <asked> <size> "<agent>" <us>',
        ),
        (r"%{%Y-%m-%d %T}t\t%m\t%U%q\t%s\t%b\t100%%", "<day> <clock>\tGET\t<url>\t<status>\t<size>\t100%"),
        ("$msec;$request_uri;$status;$bytes_sent", "Mar 14 09:00:00 e nginx: <unix>;<url>;<status>;<size>"),
        ("$msec;$request_uri;$status;$bytes_sent", wrapped('{"log":LINE}', "<unix>;<url>;<status>;<size>")),
        ("combined", COMBINED),
    ],
)  # fmt: skip
def test_a_servers_own_format_string(file, stated, template):
    assert_read_right(read_log(file(lines(template)), log_format=stated))


def test_a_format_that_does_not_fit_shows_the_first_line(file):
    path = file(lines(COMBINED))
    with pytest.raises(LogQuestion, match=r"does not fit.*--log-format.*\(an address\) - - \[14"):
        read_log(path, log_format="$msec|$request")
    with pytest.raises(InputError, match="single quotes"):
        read_log(path, log_format=' - [] "" ')


@pytest.mark.parametrize(
    ("header", "template", "option"),
    [
        ("", '{"time":"<iso>","stream":"stdout"}', "file_column"),
        ("", '{"time":"<iso>","resourceId":"/S/0","status":<status>}', "file_column"),
        ("time,status,octets\n", "<iso>,<status>,<size>", "file_column"),
        ("", "<unix>,GET,<status>,<size>", "file_column"),
        ("time,url,upstream_lat,wait_long\n", "<iso>,<url>,<ms>,<size>", "position_columns"),
        ("", "<unix> <status> <size>", "file_column"),
        ("time,a,bytes\n", "<unix>,<size>,<size>", "file_column"),
        ("", "[<clf>] worker <ms> has started", "log_format"),
    ],
)
def test_a_result_that_cannot_be_right_is_a_question(file, header, template, option):
    with pytest.raises(LogQuestion, match="--" + option.replace("_", "-")) as question:
        read_log(file(lines(template, header)))
    assert question.value.option == option


def test_the_name_of_the_logging_machine_is_no_host(file):
    log = read_log(file(lines('{"time":<unix>,"hostname":"pod-<cache>","url":"<url>"}')))
    assert (log.catalogue.files, "--host-column hostname" in str(log.warnings)) == (6, True)


def test_unnamed_durations_are_no_position(file):
    log = read_log(file(lines("<unix>,<url>,<ms>.<asked>,0.<us>")))
    assert "position" not in log.columns


def test_the_status_and_the_method_can_be_named(file):
    path = file("url,a,b\n/x,201,fetch\n/y,418,GET\n/z,201,GET\n/x,203,fetch\n")
    assert "--status-column" in read_log(path).warnings[0]
    assert read_log(path, status_column="none").warnings == ()
    assert ids(read_log(path, status_column="a", method_column="b")) == ["/z"]


@pytest.mark.parametrize(
    ("name", "client", "other"),
    [
        ("isReceivedFromClient", "true", "false"),
        ("WorkerSubrequest", "false", "true"),
        ("ClientRequestSource", "eyeball", "healthcheck"),
        ("ParentRayID", "00", "8a1b"),
        ("Type", "Read", "Write"),
        ("op", "28", "2a"),
        ("op", "gets", "add"),
    ],
)
def test_rows_that_are_no_clients_request_are_counted(file, name, client, other):
    log = read_log(file(f"file,{name}\na,{client}\nb,{other}\nc,{client}\n"))
    assert (ids(log), sum(log.skipped.values())) == (["a", "c"], 1)


def test_the_bytes_sent_and_the_full_size_may_both_be_unnamed(file):
    rows = [(k % 3, 206 if k % 4 == 0 else 200) for k in range(40)]
    text = "".join(
        common(f"GET /{k}", status=code, size="-", after=f" {99 if code == 206 else SIZES[k]} {SIZES[k]}")
        for k, code in rows
    )  # fmt: skip
    log = read_log(file(text))
    assert (log.columns["size"], log.columns["full size"]) == ("column 9", "column 10")


def test_a_way_of_writing_times_may_change_within_a_file(file):
    text = "time,file\n" + "".join(f"{START + k},a{k % 2}\n" for k in range(9))
    assert read_log(file(text + "2026-03-14T09:01:00Z,a0\n")).end == START + 60


def test_a_preview_masks_addresses(file):
    found = preview_log([file(lines(COMBINED))])
    assert (found.format, found.rows[0][0]) == ("combined log", "(an address)")
    assert found.rows[0][found.names.index("url")] == ROWS[0]["url"]


SERVERS = Path(__file__).parent / "servers"


@pytest.mark.parametrize("name", sorted(path.name for path in SERVERS.iterdir()))
def test_the_default_logs_of_real_servers(name):
    """Each server got the same 18 requests on loopback, and its folder has all that it wrote."""
    log = read_log(SERVERS / name)
    paths = [text[text.index("/v/") :] for text in ids(log)]
    assert paths == ["/v/a.mp4", "/v/b.mp4", "/v/a.mp4"] * 3 + ["/v/c%20d.mp4", "/v/a.mp4"]
    # Some count their headers.
    assert log.catalogue.sizes.tolist() == pytest.approx([500_000, 300_000, 1000], abs=500)
    assert (log.skipped["not GET"], log.skipped["status 400 or above"]) == (4, 3)
    assert log.start == pytest.approx(1798128050, abs=2)
    if name.startswith("caddy"):
        assert column(log, "starts")[:3] == [0, 0, 1000]
    if name == "squid":
        assert log.observed_hit_ratio == 8 / 11


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [("// saved\n", "", "other text before"), ("", ",]", "not valid JSON")],
)
def test_a_broken_document_is_no_list_of_ids(file, before, after, said):
    with pytest.raises(InputError, match=said):
        read_log(file(before + json.dumps([{"a": {"b": k}} for k in range(20)], indent=1) + after))
