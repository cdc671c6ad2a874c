"""One sheet of an Excel workbook."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, Any

from monitor.feeds.input_file import CHUNK_BYTES, Chunks
from monitor.feeds.options import FileProblem, ReadOptions, Row, Rows
from monitor.feeds.tables.saved_as.common import BATCH_ROWS, check_size, library, line_of, stored
from monitor.feeds.tables.table import MAX_COLUMNS, MAX_TITLE_LINES, Table

MAX_UNPACKED_BYTES = 200_000_000
# Excel's own limit.
_MAX_ROWS = 1 << 20
# A stray cell far to the right must not widen every row after it.
_MAX_GAP = 50
# A formula whose result is empty text is marked t="str".
_UNSAVED_FORMULA = re.compile(
    rb'<c (?![^>]{0,200}t="str")[^>]{0,200}><f[^>]{0,200}>[^<]{0,500}</f>(<v ?/>|<v></v>)?</c>'
)


def workbook_lines(chunks: Chunks, name: str, options: ReadOptions) -> Rows:
    with stored(chunks, name, MAX_UNPACKED_BYTES) as copy:
        _check_parts(copy, name)
        if _has_unsaved_formula(copy):
            raise FileProblem(
                f"{name} has formulas whose results were not saved. Open it in a spreadsheet "
                "program and save it again"
            )
        openpyxl = library("openpyxl", "excel", name)
        # It warns of styles and extensions that it passes over.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            book = openpyxl.load_workbook(copy, read_only=True, data_only=True, keep_links=False)
            rows = _rows(_sheet(book.worksheets, name, options), _MAX_ROWS + 1)
            while batch := list(islice(rows, BATCH_ROWS)):
                check_size(batch[-1][0], _MAX_ROWS, name, "rows")
                yield batch
        except FileProblem:
            raise
        except Exception as error:  # The zip, XML and workbook libraries each have their own.
            cause = str(error.__cause__ or error).partition("\n")[0][:200]
            raise FileProblem(f"{name} is a damaged workbook: {cause}") from None


def _check_parts(copy: IO[bytes], name: str) -> None:
    """zipfile unpacks no more than a part's stated size, so the stated sizes can be trusted."""
    try:
        parts = zipfile.ZipFile(copy).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        parts = []
    if not any(
        part.filename.startswith("xl/") and part.filename.endswith(".xml") for part in parts
    ):
        raise FileProblem(
            f"{name} is a zip archive, or a workbook that is damaged, encrypted or not .xlsx: "
            "unpack it, or save it as CSV or .xlsx"
        )
    check_size(sum(part.file_size for part in parts), MAX_UNPACKED_BYTES, name)


def _has_unsaved_formula(copy: IO[bytes]) -> bool:
    """Such a cell would be read as empty, and an empty side is an absent one."""
    # Damage is named when the workbook is read.
    with suppress(Exception), zipfile.ZipFile(copy) as archive:
        for part in (it for it in archive.namelist() if it.startswith("xl/worksheets/")):
            with archive.open(part) as xml:
                tail = b""
                while chunk := xml.read(CHUNK_BYTES):
                    if _UNSAVED_FORMULA.search(tail + chunk):
                        return True
                    tail = chunk[-1000:]
    return False


def _sheet(sheets: list[Any], name: str, options: ReadOptions) -> Any:
    """The one that `--sheet` names, or the only one with a table."""
    if options.sheet:
        chosen = [it for it in sheets if it.title.lower() == options.sheet.lower()]
        if not chosen:
            titles = ", ".join(it.title for it in sheets)
            raise FileProblem(f"{name} has no sheet {options.sheet}, only {titles}")
        return chosen[0]
    if len(sheets) == 1:
        return sheets[0]
    chosen = [sheet for sheet in sheets if _has_table(sheet, options)] or sheets[:1]
    if len(chosen) > 1:
        raise FileProblem(
            f"{name} has tables on the sheets {', '.join(it.title for it in chosen)}. Choose one, "
            f"as in {options.flag('sheet', chosen[0].title)}"
        )
    options.note(f"{name} is read from its sheet {chosen[0].title}")
    return chosen[0]


def _has_table(sheet: Any, options: ReadOptions) -> bool:
    try:
        return bool(
            Table(iter([list(_rows(sheet, MAX_TITLE_LINES))]), "", options, live=False).sample
        )
    except FileProblem:
        return False


def _rows(sheet: Any, limit: int) -> Iterator[Row]:
    # Some programs state a sheet's size wrongly, which would cut it short.
    sheet.reset_dimensions()
    width = 0
    for number, values in enumerate(islice(sheet.iter_rows(values_only=True), limit), 1):
        cells = list(map(_text, values[:MAX_COLUMNS]))
        if any(cells) or number == _MAX_ROWS + 1:
            # A row does not store its last cells if they are empty.
            width = max(width, min(len(cells), _MAX_GAP + sum(map(bool, cells))))
            yield number, line_of(cells + [""] * (width - len(cells)))


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        return str(value).zfill(8)
    return "" if value is None else str(value)
