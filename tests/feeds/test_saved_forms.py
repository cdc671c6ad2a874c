"""Each form gives the clean file's result, or a message with the flag that settles it."""

import bz2
import gzip
import json
import lzma

import cramjam
import pytest

from monitor.feeds import input_file
from tests.feeds.replay.harness import (
    CHICAGO,
    NIGHT,
    NIGHT_DECISIONS,
    SETTLEMENT,
    at,
    json_lines,
    replay,
    save,
)

CSV = """time,symbol,bid,ask,note
2015-12-09 01:00:00,VX/Z5,18.05,18.10,café
2015-12-09 02:00:00,VX/Z5,22.125,22.20,
2015-12-09 03:00:00,VX/Z5,19.05,,
"""
JSON = json_lines(*NIGHT).replace('"bid"', '"note": "café", "bid"')
SETTLED = ("--settlement", SETTLEMENT["price"])


def halves(pack):
    return lambda text: pack(text[:70].encode()) + pack(text[70:].encode())


ANY_TEXT = {
    "clean": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "Ctrl-Z": lambda text: text + "\x1a",
    "blank rows": lambda text: "\n \n" + text.replace("\n", "\n\t\n\n"),
    "stray spaces": lambda text: " " + text.replace(",", " , ").replace("\n", " \n "),
    "gzip": halves(gzip.compress),
    "gzip of UTF-16": lambda text: gzip.compress(text.encode("utf-16")),
    "zstd": halves(lambda data: bytes(cramjam.zstd.compress(data))),
    "bzip2": halves(bz2.compress),
    "xz": halves(lzma.compress),
}
ONLY_CSV = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "upper case": str.upper,
    "lower case": str.lower,
    "empty cells": lambda text: text.replace("\n", ",,\n,,,,\n"),
    "title": lambda text: 'Quotes, "as is", no warranty\nExported,2015-12-10,3\n\n' + text,
    "quoted": lambda text: "\n".join(
        '"' + it.replace(",", '","') + '"' for it in text.splitlines()
    ),
    "cell of two lines": lambda text: text.replace("café", '"one,\ntwo"'),
    "other names": lambda text: text.replace(
        "time,symbol,bid,ask", "Timestamp,Ticker,Bid Price,Offer"
    ),
    "date and time apart": lambda text: "date," + text.replace("09 ", "09,"),
    "joined": lambda text: text + "symbol,time,ask,bid,note\nVX/Z5,2015-12-09 04:00,26,19,\n",
    "null": lambda text: text.replace("19.05,", "19.05,N/A"),
}
ONLY_JSON = {
    "array a line": lambda _: json_lines(list(NIGHT[:3]), list(NIGHT[3:])),
    "one array": lambda _: json.dumps(NIGHT),
    "indented array": lambda _: json.dumps([{**it, "n": '}"{'} for it in NIGHT], indent=2),
    "indented objects": lambda _: "\n".join(json.dumps(it, indent=2) for it in NIGHT),
    "one long array": lambda _: json.dumps([*NIGHT, *[NIGHT[-1]] * 15_000]),
}
FORMS = {
    **{f"CSV {name}": form(CSV) for name, form in (ANY_TEXT | ONLY_CSV).items()},
    **{f"JSON {name}": form(JSON) for name, form in (ANY_TEXT | ONLY_JSON).items()},
}


@pytest.mark.parametrize("chunk_bytes", [7, input_file.CHUNK_BYTES])
@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form(tmp_path, monkeypatch, form, chunk_bytes):
    if len(FORMS[form]) < 10_000:
        monkeypatch.setattr(input_file, "CHUNK_BYTES", chunk_bytes)
    result = replay(save(tmp_path, FORMS[form]), *CHICAGO, *SETTLED)
    assert (result.status, result.decisions) == (0, NIGHT_DECISIONS), result.err


def with_stamp(tmp_path, stamp, *flags, bid="22.125", more=""):
    path = save(tmp_path, f'time,symbol,bid,ask\n"{stamp}",VX/Z5,"{bid}",\n{more}')
    return replay(path, *SETTLED, *flags)


@pytest.mark.parametrize(
    "stamp",
    [
        "2015-12-09T08:00:00Z",
        "2015-12-09 03:00:00.000 -0500",
        "2015-12-09 03:00 EST",
        "2015/12/9 2:00",
        "20151209 020000",
        "20151209020000",
        "20151209-02:00:00.000",
        "09.12.2015 02:00:00",
        "9-Dec-15 2:00:00 AM",
        "09DEC2015:02:00:00",
        "Wednesday, December 9, 2015 2:00 a.m.",
        "42347.0833333333",
        *(at("02:00") // unit for unit in (1, 10**3, 10**6, 10**9)),
        f"{at('02:00') // 10**9}.000",
    ],
)
def test_spellings_of_a_time(tmp_path, stamp):
    [halt] = [
        it for it in with_stamp(tmp_path, stamp, *CHICAGO).records if it["type"] == "decision"
    ]
    assert halt["ts"] == "2015-12-09T08:00:00.000000000Z"


@pytest.mark.parametrize(
    ("stamp", "known", "flag", "ts"),
    [
        ("2015-12-09 02:00", (), CHICAGO, "2015-12-09T08"),
        ("12/09/2015 02:00", CHICAGO, ("--date-order", "mdy"), "2015-12-09T08"),
        ("09/12/15 02:00", CHICAGO, ("--date-order", "dmy"), "2015-12-09T08"),
        ("15-12-09 02:00", CHICAGO, ("--date-order", "ymd"), "2015-12-09T08"),
        ("02:00:00", CHICAGO, ("--date", "2015-12-09"), "2015-12-09T08"),
        ("2015-11-01 01:00", CHICAGO, ("--repeated-hour", "first"), "2015-11-01T06"),
        ("2015-11-01 01:00", CHICAGO, ("--repeated-hour", "second"), "2015-11-01T07"),
    ],
)
def test_an_ambiguous_time_names_its_flag(tmp_path, stamp, known, flag, ts):
    result = with_stamp(tmp_path, stamp, *known)
    assert (result.status, result.out) == (2, "")
    assert ":2: " in result.err
    assert flag[0] in result.err
    settled = with_stamp(tmp_path, stamp, *known, *flag, more="oops")
    alert = next(each for each in settled.records if each.get("kind") == "rejected_input")
    assert alert["ts"].startswith(ts)


def test_a_date_far_down_the_file_settles_day_and_month(tmp_path):
    more = "12/09/2015 02:01,VX/Z5,18,\n" * 4000 + "12/14/2015 02:01,VX/Z5,18,\n"
    assert (
        with_stamp(tmp_path, "12/09/2015 02:00", *CHICAGO, more=more).decisions == NIGHT_DECISIONS
    )


@pytest.mark.parametrize(
    ("stamp", "flags", "cause"),
    [
        ("2015-03-08 02:30", CHICAGO, "does not exist"),
        ("2015-07-08 02:30 EST", (), "not in force"),
        ("2015-02-30 02:30", CHICAGO, "no real date"),
        ("1.44965E+18", (), "rounded"),
        ("1449648000", ("--time-unit", "ms"), "no time since 1970 in ms"),
    ],
)
def test_an_impossible_time_is_rejected(tmp_path, stamp, flags, cause):
    result = with_stamp(tmp_path, stamp, *flags)
    assert result.status == 1
    assert cause in result.err


def test_seconds_in_json_are_not_taken_for_nanoseconds(tmp_path):
    result = replay(save(tmp_path, json_lines({"type": "heartbeat", "ts": 1449648000})))
    assert result.status == 1
    assert "looks like seconds" in result.err


def test_a_comma_that_may_mark_thousands(tmp_path):
    stamp = "2015-12-09T08:00Z"
    result = with_stamp(tmp_path, stamp, bid="22,125")
    assert result.status == 2
    assert "--decimal" in result.err
    assert with_stamp(tmp_path, stamp, "--decimal", "comma", bid="22,125").decisions


def test_a_point_in_a_file_of_decimal_commas_is_no_price_of_thousands(tmp_path):
    text = CSV.replace(",", ";").replace(".", ",").replace("18,05", "18.125")
    result = replay(save(tmp_path, text), *CHICAGO, *SETTLED)
    assert (result.status, result.decisions) == (1, NIGHT_DECISIONS)


@pytest.mark.parametrize(
    "line",
    [
        "2015-12-09 01:30,VX/Z5,2",
        "2015-12-09 01:30,VX/Z5,30,05,30,10",
        '2015-12-09 01:30,"VX',
        "oops",
    ],
)
def test_a_broken_csv_line_costs_only_itself(tmp_path, line):
    result = replay(save(tmp_path, CSV.replace("café", f"\n{line}")), *CHICAGO, *SETTLED)
    assert (result.status, result.decisions) == (1, NIGHT_DECISIONS)
    assert "data:3: " in result.err


@pytest.mark.parametrize(
    "content", [gzip.compress(JSON.encode())[:-6], json.dumps([*NIGHT, {}], indent=1)[:-3]]
)
def test_a_file_cut_short_says_so(tmp_path, content):
    result = replay(save(tmp_path, content))
    assert (result.status, result.decisions) == (1, NIGHT_DECISIONS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04rest", "save it as CSV"),
        (bytes(range(256)), "not JSON"),
        ("Dear all,\nhello", "not JSON"),
    ],
)
def test_what_is_no_data_file(tmp_path, content, cause):
    result = replay(save(tmp_path, content))
    assert result.status == 2
    assert cause in result.err
