import json

import pytest
from typer.testing import CliRunner

from monitor.cli.app import app

CONFIG = """
[[sources]]
topic = "theirs"
time_unit = "ms"
only.kind = ["book"]
constants.type = "quote"
fields = { ts = "t", symbol = "s", bid = "b", ask = "offer" }
"""
BOOK = {"kind": "book", "t": 1449648000000, "s": "@VXZ15", "b": 17.5, "offer": 17.55}
QUOTE = {"type": "quote", "ts": "2015-12-09T08:00:00.000000000Z", "symbol": "VX/Z5"}


@pytest.fixture
def preview(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(data, *flags, config=CONFIG):
        (tmp_path / "c.toml").write_text(config)
        (tmp_path / "sample").write_bytes(
            data if isinstance(data, bytes) else lines(*data).encode()
        )
        return CliRunner().invoke(app, ["preview", "sample", "--config", "c.toml", *flags])

    yield run
    assert {each.name for each in tmp_path.iterdir()} == {"c.toml", "sample"}


def lines(*values):
    return "".join(json.dumps(each) + "\n" for each in values)


def test_each_record_is_read_passed_over_or_rejected(preview):
    done = preview([BOOK, [{"kind": "trade"}, BOOK | {"b": "\x1b[2J"}]])
    assert done.stdout.splitlines() == [
        'sample:1  {"type":"quote","ts":"2015-12-09T08:00:00.000000000Z","symbol":"VX/Z5",'
        '"bid":"17.50","ask":"17.55"}',
        "sample:2  passed over: only does not list its kind",
        "sample:2  rejected: bid must be a number, not '\\x1b[2J'",
    ]
    assert (done.exit_code, done.stderr) == (1, "haltmon: 1 read, 1 passed over, 1 rejected\n")


@pytest.mark.parametrize(
    "data",
    [
        lines(BOOK, BOOK, BOOK).replace("\n", "\r\n").encode("utf-16"),
        json.dumps([BOOK] * 2, indent=2).encode("utf-8-sig"),
        json.dumps([BOOK] * 3).encode(),
        json.dumps(BOOK, indent=2).encode() * 2,
    ],
)
def test_a_sample_however_it_was_saved(preview, data):
    done = preview(data, "--json", "--limit", "2")
    events = [json.loads(line)["event"] for line in done.stdout.splitlines()]
    assert (done.exit_code, events) == (0, [QUOTE | {"bid": "17.50", "ask": "17.55"}] * 2)


@pytest.mark.parametrize(
    ("records", "setting"),
    [
        ([BOOK | {"b": 1750, "offer": 1755}], "price_scale = 100"),
        (
            [{k: v for k, v in BOOK.items() if k != side} for side in ("b", "offer")],
            "partial = true",
        ),
    ],
)
def test_advice_on_what_reads_without_error(preview, records, setting):
    assert preview(records).stderr.endswith(f"set {setting}\n")
    done = preview(records, "--json", config=CONFIG + setting)
    last = json.loads(done.stdout.splitlines()[-1])["event"]
    assert (last, done.stderr.count("\n")) == (QUOTE | {"bid": "17.50", "ask": "17.55"}, 1)


def test_several_symbols_read_as_one_are_pointed_out(preview):
    config = CONFIG.replace('symbol = "s", ', "") + 'constants.symbol = "VXZ5"'
    done = preview([BOOK, BOOK | {"s": "@VXF16"}], config=config)
    assert "more symbols at s than were read: @VXF16, @VXZ15" in done.stderr


def test_a_mistyped_filter_is_pointed_out(preview):
    done = preview([BOOK], config=CONFIG.replace("only.kind", "only.knd"))
    assert "no record has a value at knd, a path in only" in done.stderr


def test_a_mistyped_path_and_swapped_sides_are_pointed_out(preview):
    done = preview([BOOK], config=CONFIG.replace('"offer"', '"ofer"'))
    assert "no record has a value at ofer, the path of ask" in done.stderr
    assert "bid is above the ask in 1 quote" in preview([BOOK | {"b": 18}]).stderr


@pytest.mark.parametrize(
    ("data", "config", "status", "said"),
    [
        ([], CONFIG, 1, "has no records"),
        ([{"kind": "trade"}], CONFIG, 1, "0 read, 1 passed over"),
        (b"t,s,b\n1,2,3\n", CONFIG, 1, "2 rejected"),
        ([BOOK], "", 2, "has no [[sources]]"),
        ([BOOK], CONFIG + CONFIG.replace("theirs", "more"), 2, "one of theirs, more"),
    ],
)
def test_what_cannot_be_shown(preview, data, config, status, said):
    done = preview(data, config=config)
    assert (done.exit_code, said in done.stderr) == (status, True)
