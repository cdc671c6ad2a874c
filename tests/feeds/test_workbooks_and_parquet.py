import datetime
import gzip
import io
import sys
import zipfile

import openpyxl
import pyarrow
import pytest
from pyarrow import parquet

from monitor.feeds.tables.saved_as import parquet as parquet_reader
from monitor.feeds.tables.saved_as import workbook as workbook_reader
from tests.feeds.replay.harness import CHICAGO, at, events_in, replay, save

HEADER = ("Time", "Symbol", "Bid", "Ask")
ONE, TWO = (datetime.datetime.fromisoformat(f"2015-12-09 0{hour}:00") for hour in (1, 2))
QUOTES = [HEADER, (ONE, "VX/Z5", 18.05, 18.1), (TWO, "VX/Z5", 22.15, None)]
FLAGS, MOVE = (*CHICAGO, "--settlement", 17.125), ["02:00:00 halt price_move_1"]


def workbook(**sheets):
    book, saved = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def parquet_file(**changed):
    columns = {
        "time": pyarrow.array([at("01:00"), at("02:00") + 7], pyarrow.timestamp("ns", "UTC")),
        "symbol": ["VX/Z5"] * 2,
        "bid": pyarrow.array([18.05, 22.15], "float32"),
        "ask": [float("nan"), None],
        "conditions": [[1], [2, 3]],
    }
    parquet.write_table(pyarrow.table(columns | changed), saved := io.BytesIO())
    return saved.getvalue()


APART = [("Date", *HEADER), *((ONE.date(), row[0].time(), *row[1:]) for row in QUOTES[1:])]
FORMS = {
    "workbook": lambda: workbook(Quotes=QUOTES),
    "titles and notes": lambda: workbook(Notes=[["Read me"]], Data=[['A "title"'], [], *QUOTES]),
    "date and time apart": lambda: workbook(Quotes=APART),
    "parquet": parquet_file,
    "parquet with no zone": lambda: parquet_file(time=[ONE, TWO]),
    "packed parquet": lambda: gzip.compress(parquet_file()),
}


@pytest.mark.parametrize("form", FORMS)
def test_they_read_as_csv_does(tmp_path, form):
    result = replay(save(tmp_path, FORMS[form]()), *FLAGS)
    assert (result.status, result.decisions) == (0, MOVE), result.err


def test_parquet_keeps_nanoseconds(tmp_path):
    assert events_in(save(tmp_path, parquet_file()))[1].ts == at("02:00") + 7


def test_several_sheets_need_a_choice(tmp_path):
    path = save(tmp_path, workbook(Calm=QUOTES[:2], Wild=QUOTES))
    assert "Calm, Wild. Choose one, as in --sheet Calm" in replay(path, *FLAGS).err
    assert replay(path, *FLAGS, "--sheet", "wild").decisions == MOVE


def test_a_formula_with_no_saved_result_is_no_absent_side(tmp_path):
    result = replay(save(tmp_path, workbook(A=[HEADER, (ONE, "VX/Z5", "=20+2", 23)])), *FLAGS)
    assert (result.status, "formulas" in result.err) == (2, True)


def test_a_bad_cell_is_named_by_its_row(tmp_path):
    result = replay(save(tmp_path, workbook(A=[[], *QUOTES, (TWO, "VX/Z5", "#REF!", 1)])), *FLAGS)
    assert (result.status, result.decisions) == (1, MOVE)
    assert "data:5: bid must be a number" in result.err


@pytest.mark.parametrize(
    ("form", "module", "extra"),
    [("workbook", "openpyxl", "excel"), ("parquet", "pyarrow", "parquet")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, form, module, extra):
    path = save(tmp_path, FORMS[form]())
    monkeypatch.setitem(sys.modules, module, None)
    result = replay(path)
    assert result.status == 2
    assert f"pip install 'haltmon[{extra}]'" in result.err


@pytest.mark.parametrize("form", ["workbook", "parquet"])
def test_one_cut_short_is_refused(tmp_path, form):
    result = replay(save(tmp_path, FORMS[form]()[:-40]), *FLAGS)
    assert (result.status, "damaged" in result.err) == (2, True)


def test_a_small_workbook_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_reader, "MAX_UNPACKED_BYTES", 100_000)
    path = save(tmp_path, workbook(A=QUOTES))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(100_000))
    assert "limit of 100,000 bytes" in replay(path, *FLAGS).err


@pytest.mark.parametrize(
    ("limit", "size"),
    [("MAX_UNPACKED_BYTES", 50_000), ("MAX_ROWS", 1), ("_MAX_BATCH_BYTES", 600_000)],
)
def test_a_small_parquet_file_that_unpacks_past_a_limit(tmp_path, monkeypatch, limit, size):
    monkeypatch.setattr(parquet_reader, limit, size)
    result = replay(save(tmp_path, parquet_file(note=["x" * 100_000] * 2)), *FLAGS)
    assert (result.status, "more than the limit" in result.err) == (2, True)
