"""The table reader of every command: CSV, TSV, space-separated text and xlsx sheets."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from yearclass.errors import InputError
from yearclass.io.numbers import Decimal, find_decimal, to_number
from yearclass.io.text import fold, read_bytes, read_text

MAX_CELLS = 500_000
MAX_UNPACKED_BYTES = 100_000_000
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", *WORKBOOK_SUFFIXES)

HeaderTest = Callable[[Sequence[str]], bool]


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """Cells of a worksheet. Stored numbers carry an exponent, so no separator is in doubt."""

    source: str
    rows: list[Row]


@dataclass(frozen=True)
class Table:
    """Text cells under a header, with the line each came from."""

    source: str
    title: str
    header: list[str]
    rows: list[Row]
    decimal: Decimal
    notes: tuple[str, ...]
    delimiter: str
    positions: list[int]  # Of each column in the file, where empty ones count too.

    @property
    def simulated(self) -> bool:
        """Whether a title line starts with the word 'simulated'."""
        return bool(re.match(r"\W*simulated", self.title, re.I))

    def place(self, row: int, column: int) -> str:
        heading = f"'{self.header[column]}'" if self.header[column] else str(column + 1)
        line = f"line {self.rows[row].line}" if self.rows[row].line else self.rows[row].cells[0]
        return f"{self.source}, {line}, column {heading}"

    def find(self, *names: str) -> int | None:
        """The index of the column that has one of `names`."""
        wanted = {fold(name) for name in names}
        found = [i for i, heading in enumerate(self.header) if fold(heading) in wanted]
        if len(found) > 1:
            first, second = (self.header[i] for i in found[:2])
            raise InputError(f"{self.source}: '{first}' and '{second}' name the same column.")
        return found[0] if found else None

    def require(self, *names: str) -> int:
        if (column := self.find(*names)) is None:
            raise InputError(
                f"{self.source}: no column is named '{names[0]}'. "
                f"The columns are: {', '.join(self.header)}."
            )
        return column

    def texts(self, column: int) -> list[str]:
        """A column of names, none of which may be empty."""
        cells = [row.cells[column] for row in self.rows]
        self.refuse([not cell for cell in cells], column, "a name is needed")
        return [re.sub(r"^(\d+)\.0$", r"\1", _as_typed(cell)) for cell in cells]

    def numbers(self, column: int) -> NDArray[np.float64]:
        """A column of numbers, with NaN where missing."""
        values = [to_number(row.cells[column], self.decimal) for row in self.rows]
        self.refuse([value is None for value in values], column, "it is not a number")
        return np.array(values, dtype=float)

    def remarks(self) -> dict[int, str]:
        """The columns that hold words and no numbers, each with a note that it was not read."""
        found = {}
        for column, heading in enumerate(self.header):
            cells = {row.cells[column] for row in self.rows}
            if not any(re.search(r"^[^A-Za-z]*\d|^#", cell) for cell in cells) and any(
                to_number(cell) is None for cell in cells
            ):
                found[column] = f"{self.source}: column '{heading}' holds text and was not read."
        return found

    def integers(self, column: int, lowest: int, highest: int) -> NDArray[np.int64]:
        values = self.numbers(column)
        valid = (values == np.round(values)) & (values >= lowest) & (values <= highest)
        self.refuse(~valid, column, f"a whole number from {lowest} to {highest} is needed")
        return values.astype(np.int64)

    def refuse(self, faulty: Iterable[bool], column: int, cause: str) -> None:
        """Raise an error for the first row in which `faulty` is true."""
        for row, fault in enumerate(faulty):
            if fault:
                cell = _as_typed(self.rows[row].cells[column])[:40]
                found = f"found '{cell}'" if cell else "the cell is empty"
                raise InputError(f"{self.place(row, column)}: {found}, but {cause}.")


def has_column(*names: str) -> HeaderTest:
    """A header test that looks for any of `names`."""
    wanted = {fold(name) for name in names}
    return lambda cells: any(fold(cell) in wanted for cell in cells)


def read_table(source: Path | Sheet, is_header: HeaderTest, expected: str) -> Table:
    """Read the table under the first row that passes `is_header`, described by `expected`."""
    if isinstance(source, Path) and source.suffix.lower() in WORKBOOK_SUFFIXES:
        sheets = [s for s in read_workbook(source).values() if _header_at(s.rows, is_header) >= 0]
        if len(sheets) != 1:
            raise InputError(f"{source}: {len(sheets)} sheets have {expected}; one is needed.")
        source = sheets[0]
    if isinstance(source, Path):
        return table_from_text(str(source), read_text(source), is_header, expected)
    return _assemble(source.source, source.rows, "", is_header, expected)


def table_from_text(source: str, text: str, is_header: HeaderTest, expected: str) -> Table:
    return _assemble(source, *_split(source, text, is_header), is_header, expected)


def read_workbook(path: Path) -> dict[str, Sheet]:
    """Every sheet of an xlsx file, by name. Formulas give their stored results."""
    import openpyxl

    raw = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to over {MAX_UNPACKED_BYTES / 1e6:.0f} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=stored)
                for stored in (True, False)
            )
            sheets = {}
            for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
                sheet.reset_dimensions()
                twin.reset_dimensions()
                source = f"{path}, sheet '{sheet.title}'"
                sheets[sheet.title] = Sheet(source, _sheet_rows(source, sheet.values, twin.values))
            return sheets
    except InputError:
        raise
    except Exception as error:  # A damaged workbook raises many unrelated types.
        raise InputError(f"{path}: not a readable xlsx workbook ({error}).") from None


def _sheet_rows(
    source: str, values: Iterable[Sequence[object]], formulas: Iterable[Sequence[object]]
) -> list[Row]:
    rows, size = [], 0
    for line, (cells, typed) in enumerate(zip(values, formulas, strict=True), start=1):
        size += len(cells)
        _check_size(source, size)
        for value, formula in zip(cells, typed, strict=True):
            if value is None and str(formula).startswith("=") and '""' not in str(formula):
                raise InputError(
                    f"{source}, line {line}: the formula {formula} has no stored result. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
        rows.append(Row(line, [_cell_text(cell) for cell in cells]))
    return [row for row in rows if any(row.cells)]


def _cell_text(value: object) -> str:
    if isinstance(value, float) and math.isfinite(value):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value).strip()


def _as_typed(cell: str) -> str:
    return f"{float(cell):g}" if re.fullmatch(r"-?\d\.\d{17}e[+-]\d+", cell) else cell


def _check_size(source: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{source}: the table has more than {MAX_CELLS:,} cells, the limit.")


def _header_at(rows: list[Row], is_header: HeaderTest) -> int:
    """The header's index, or -1. A title may pass the test too, so numbers must follow it."""
    found = -1
    for index, row in enumerate(rows[:200]):
        if sum(map(bool, row.cells)) < 2 or row.cells[0].startswith("#"):
            continue
        if found >= 0 and _has_number(row):
            wider = sum(map(bool, row.cells)) >= sum(map(bool, rows[found].cells))
            named = to_number(next(filter(None, row.cells))) is None
            if not (wider and named and is_header(row.cells)):
                break
        if is_header(row.cells):
            found = index
    return found


def _has_number(row: Row) -> bool:
    return any(re.fullmatch(r"[+-]?[\d.,\s]*\d([eE][+-]?\d+)?", cell) for cell in row.cells)


def _split(source: str, text: str, is_header: HeaderTest) -> tuple[list[Row], str]:
    """Rows under the delimiter that gives a header, and most rows of the header's width."""
    _check_size(source, max(map(text.count, ";\t,|\n")))
    best: tuple[int, list[Row], str] = (-1, [], ",")
    for delimiter in ";\t,| ":
        if delimiter not in text or (delimiter == " " and best[0] > 0):
            continue
        rows = _parse(source, text, delimiter)
        if (start := _header_at(rows, is_header)) >= 0:
            width = len(rows[start].cells)
            score = sum(len(row.cells) in (width, width + 1) for row in rows[start + 1 :])
            if score > best[0]:
                best = (score, rows, delimiter)
    return best[1:]


def _parse(source: str, text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        _check_size(source, len(text.split(maxsplit=MAX_CELLS)))
        text = "\n".join(line.replace("\t", " ").strip() for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}. Is a quote left open?") from None
    return [row for row in rows if any(row.cells)]


def _assemble(
    source: str, rows: list[Row], delimiter: str, is_header: HeaderTest, expected: str
) -> Table:
    if (start := _header_at(rows, is_header)) < 0:
        raise InputError(f"{source}: found no header row with {expected}.")
    header = rows[start].cells
    body = [r for r in rows[start + 1 :] if not re.match(r"#(?![A-Z/0]+[!?A]$)", r.cells[0])]
    body = [row for row in body if row.cells != header]
    notes = []
    while body and _is_remark(body[-1], header):
        notes.append(f"{source}, line {body.pop().line}: text below the table was not read.")
    if not body:
        raise InputError(f"{source}: the table has a header and no rows.")
    longer = all(len(r.cells) == len(header) + 1 for r in body) and any(r.cells[-1] for r in body)
    if longer and delimiter and len({row.cells[0] for row in body}) == len(body):
        header = ["", *header]  # R leaves the row names without a heading.
    while not header[-1]:
        header = header[:-1]
    width = len(header)
    for row in body:
        if any(row.cells[width:]) or (delimiter and len(row.cells) < width):
            raise InputError(
                f"{source}, line {row.line}: the row has {len(row.cells)} cells and the header "
                f"has {width}. Look for a missing cell, or a stray separator or quote."
            )
    body = [Row(row.line, (row.cells + [""] * width)[:width]) for row in body]
    keep = [i for i in range(width) if header[i] or any(row.cells[i] for row in body)]
    body = [Row(row.line, [row.cells[i] for i in keep]) for row in body]
    cells = ((f"{source}, line {row.line}", cell) for row in body for cell in row.cells)
    return Table(
        source=source,
        title=" ".join(cell for row in rows[:start] for cell in row.cells if cell),
        header=[header[i] for i in keep],
        rows=body,
        decimal=find_decimal(cells, delimiter),
        notes=tuple(notes),
        delimiter=delimiter,
        positions=keep,
    )


def _is_remark(row: Row, header: list[str]) -> bool:
    """Whether a row is a footnote: words, without numbers, that do not span the table."""
    filled = [cell for cell in row.cells if cell]
    if len(filled) == 1:
        return bool(re.match(r"\W*[^\W\d]", filled[0])) and "\n" not in filled[0]
    return not _has_number(row) and len(row.cells) != len(header)
