"""A stock from Lowestoft or SAM files, in a folder or named by an index file."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.io.numbers import find_decimal, to_number
from yearclass.io.tables import Row
from yearclass.io.text import read_text
from yearclass.stock.raw import Grid, RawStock, RawSurvey
from yearclass.stock.record import MAX_AGE, MAX_AGES, YEAR_RANGE

_MAX_YEARS = 500
_UNUSED = "unused"
_NAMES = {
    "catch_numbers": ("cn", "canum"),
    "catch_weights": ("cw", "weca"),
    "catch_total": ("ct", "caton"),
    "weights": ("sw", "west"),
    "natural_mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    "surveys": ("survey", "surveys", "fleet", "fleets", "tun", "tuning"),
    _UNUSED: ("dw", "lw", "lf"),
}
_BY_NAME = {name: quantity for quantity, names in _NAMES.items() for name in names}
CODES = {
    "catch_total": 1,
    "catch_numbers": 2,
    "catch_weights": 3,
    "weights": 4,
    "natural_mortality": 5,
    "maturity": 6,
    "f_before_spawning": 7,
    "m_before_spawning": 8,
}
_BY_CODE = {code: quantity for quantity, code in CODES.items()}
_DISCARD_CODES = {21: "catch_total", 22: "catch_numbers", 23: "catch_weights"}
_CATCH_CODES = {code + 3: quantity for code, quantity in _DISCARD_CODES.items()}
_OTHER_FILES = (
    ".json",
    ".r",
    ".md",
    ".toml",
    ".cfg",
    ".pdf",
    ".png",
    ".rdata",
    ".rds",
    ".bak",
    ".zip",
)


class _Lines:
    """The lines of a file after its title, without comments and blank lines."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = read_text(path).split("\n")
        texts = [(n, text.split("#")[0].strip()) for n, text in enumerate(lines, start=1)]
        self.texts = {n: text for n, text in texts if text.strip(",; \t")}
        first = min(self.texts, default=0)
        worded = bool(re.search(r"[^\d\s,;]", self.texts.get(first, "")))
        self.title = self.texts.pop(first) if worded or first == 1 else ""
        commas = all(re.fullmatch(r"\d+,\s*\d+[\s,]*", t) for t in self._year_lines())
        separator = r"\s*[,;]\s*|\s+" if commas else r"\s*;\s*| *\t *| +"
        self.rows = [Row(n, self._cells(text, separator)) for n, text in self.texts.items()]
        numeric = [row for row in self.rows if not re.search(r"[^\W\deEdDNA]", "".join(row.cells))]
        self.decimal = find_decimal(
            ((f"{path}, line {row.line}", cell) for row in numeric for cell in row.cells), " "
        )
        self.at = 0

    def _year_lines(self) -> list[str]:
        found = [t for t in self.texts.values() if re.fullmatch(r"\d{4}\D+\d{4}[\s,;]*", t)]
        return found[:1] or [""]

    @staticmethod
    def _cells(text: str, separator: str) -> list[str]:
        return [cell.strip('"') for cell in re.split(separator, text.rstrip(",; \t")) if cell]

    @property
    def left(self) -> int:
        return len(self.rows) - self.at

    def fail(self, cause: str) -> InputError:
        line = self.rows[self.at - 1].line if self.at else 1
        return InputError(f"{self.path}, line {line}: {cause}")

    def take(self, what: str) -> Row:
        if not self.left:
            raise self.fail(f"the file ends here, but {what} should follow.")
        self.at += 1
        return self.rows[self.at - 1]

    def numbers(self, count: int, what: str) -> list[float]:
        cells = self.take(what).cells
        values = [to_number(cell, self.decimal) for cell in cells[:count]]
        if None in values:
            raise self.fail(f"'{cells[values.index(None)][:40]}' is not a number ({what}).")
        if len(values) < count:
            raise self.fail(f"found {len(values)} values, but {count} are needed ({what}).")
        return [value for value in values if value is not None]

    def span(self, what: str, lowest: int, highest: int, longest: int) -> range:
        first, last = self.numbers(2, f"the first and last {what}")
        if not (lowest <= first <= last <= highest and first % 1 == last % 1 == 0):
            raise self.fail(f"{first:g} and {last:g} cannot be the first and last {what}.")
        if last - first >= longest:
            raise self.fail(f"{last - first + 1:g} {what}s are more than the limit of {longest}.")
        return range(int(first), int(last) + 1)

    def next_is_numeric(self, ahead: int = 0) -> bool:
        cells = self.rows[self.at + ahead].cells
        return all(to_number(cell, self.decimal) is not None for cell in cells)

    def next_is_fleet(self) -> bool:
        """Whether a name, two years and a timing line follow. The name may be a number."""
        if self.left < 3:
            return False
        years, timing = self.rows[self.at + 1].cells, self.rows[self.at + 2].cells
        if len(years) < 2 or not all(re.fullmatch(r"[12]\d{3}", cell) for cell in years[:2]):
            return False
        return not self.next_is_numeric() or (len(years) == 2 and len(timing) == 4)


@dataclass
class _Found:
    path: Path
    quantity: str
    rank: int  # A known name beats a code for the whole catch, which beats one for landings.


def read_lowestoft(path: Path) -> RawStock:
    folder = path if path.is_dir() else path.parent
    raw = RawStock(name=folder.resolve().name)
    files = _folder_files(folder, raw) if path.is_dir() else _indexed_files(path, raw)
    chosen = _choose(files, raw)
    for quantity in ("catch_numbers", "weights", "maturity"):
        if quantity not in chosen:
            sam, lowestoft = _NAMES[quantity]
            raise InputError(
                f"{path}: found no file of {quantity.replace('_', ' ')}. Expected "
                f"{quantity}.csv among tables, {sam}.dat or {lowestoft} among SAM or Lowestoft "
                "files, or starter.ss for Stock Synthesis."
            )
    for quantity, paths in chosen.items():
        for file in paths:
            raw.files.append(file)
            lines = _Lines(file)
            raw.simulated |= lines.title.lower().startswith("simulated")
            if quantity == "surveys":
                raw.surveys += _read_surveys(lines, raw.notes)
            else:
                raw.tables[quantity] = _read_quantity(lines, quantity, raw.notes)
    _trim_ages(raw)
    return raw


def _folder_files(folder: Path, raw: RawStock) -> list[Path]:
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.is_file() and file.name[0] not in ".~" and file.suffix.lower() not in _OTHER_FILES
    ]
    indexes = [file for file in files if _is_index(file)]
    if len(indexes) > 1:
        names = ", ".join(file.name for file in indexes)
        raise InputError(f"{folder}: there are several index files ({names}). Name one of them.")
    if not indexes:
        return files
    listed = _indexed_files(indexes[0], raw)
    quantities = {found.quantity for found in map(_identify, listed) if found}
    for file in files:
        if file not in listed and file != indexes[0]:
            found = _identify(file)
            if found and found.rank == 2 and found.quantity not in quantities:
                listed.append(file)
            else:
                raw.notes.append(f"{file}: not listed in {indexes[0].name}, so it was not read.")
    return listed


def _listed_names(index: Path) -> list[str]:
    names = [text.strip('" ') for text in list(_Lines(index).texts.values())[1:]]
    return [re.split(r"[\\/]", name)[-1] for name in names if name.strip("*")]


def _is_index(file: Path) -> bool:
    try:
        names = {name.lower() for name in _listed_names(file)}
    except InputError:
        return False
    return len(names & {other.name.lower() for other in file.parent.iterdir()}) >= 3


def _indexed_files(index: Path, raw: RawStock) -> list[Path]:
    present = {file.name.lower(): file for file in index.parent.iterdir() if file.is_file()}
    names = _listed_names(index)
    if not any(name.lower() in present for name in names):
        raise InputError(
            f"{index}: this is not an index of files beside it. "
            "Give the stock's folder, its Lowestoft index file, starter.ss or an xlsx workbook."
        )
    raw.files.append(index)
    for name in names:
        if name.lower() not in present:
            raw.notes.append(f"{index}: lists '{name}', which is absent.")
    return list(dict.fromkeys(present[name.lower()] for name in names if name.lower() in present))


def _identify(file: Path) -> _Found | None:
    stem = file.stem.lower()
    words = [word for word in re.split(r"[^a-z]+", file.name.lower()) if len(word) > 2]
    named = {_BY_NAME[word] for word in words if word in _BY_NAME}
    if stem in _BY_NAME:
        return _Found(file, _BY_NAME[stem], 2)
    try:
        lines = _Lines(file)
        head = lines.take("a code").cells
    except InputError:
        return None
    if re.fullmatch(r"1\d\d", head[0]) and lines.next_is_fleet():
        return _Found(file, "surveys", 2 if named else 0)
    if len(head) < 2 or not all(re.fullmatch(r"\d{1,2}", cell, re.ASCII) for cell in head[:2]):
        return None
    code = int(head[1])
    if code in _DISCARD_CODES:
        return _Found(file, "discards", 0)
    if len(named) == 1:
        return _Found(file, named.pop(), 2)
    if code in _CATCH_CODES:
        return _Found(file, _CATCH_CODES[code], 1)
    return _Found(file, _BY_CODE.get(code, _UNUSED), 0)


def _choose(files: list[Path], raw: RawStock) -> dict[str, list[Path]]:
    candidates: dict[str, list[_Found]] = {}
    for file in files:
        found = _identify(file) or _Found(file, _UNUSED, 0)
        candidates.setdefault(found.quantity, []).append(found)
    unused = candidates.pop(_UNUSED, [])
    discards = candidates.pop("discards", [])
    if discards and all(found.rank == 0 for found in candidates.get("catch_numbers", [])):
        raise InputError(
            f"{discards[0].path}: discards are given apart from landings, with no file of the "
            "whole catch. Add catch numbers and weights (codes 25 and 26) that hold both."
        )
    chosen = {}
    for quantity, options in candidates.items():
        rank = max(found.rank for found in options)
        chosen[quantity] = [found.path for found in options if found.rank == rank]
        unused += [found for found in options if found.rank < rank]
        if len(chosen[quantity]) > 1 and quantity != "surveys":
            first, second = chosen[quantity][:2]
            raise InputError(
                f"{first} and {second.name} both hold {quantity.replace('_', ' ')}. "
                "Remove one, or name an index file that lists the right one."
            )
    if names := sorted(found.path.name for found in unused + discards):
        raw.notes.append(
            f"Not used: {', '.join(names)}. Landings and discards are assessed as one catch."
        )
    return chosen


def _read_quantity(lines: _Lines, quantity: str, notes: list[str]) -> Grid:
    lines.take("the quantity code")
    years = lines.span("year", *YEAR_RANGE, _MAX_YEARS)
    if quantity == "catch_total":
        lines.take("the first and last age")
        ages = range(-1, 0)
    else:
        ages = lines.span("age", 0, MAX_AGE, MAX_AGES)
    (layout,) = lines.numbers(1, "the layout")
    if layout not in (1, 2, 3, 5):
        raise lines.fail(f"the layout is {layout:g}, but 1, 2, 3 or 5 is needed.")
    if quantity == "catch_total" and all(row.cells == ["NA"] for row in lines.rows[lines.at :]):
        return Grid(pd.DataFrame(np.nan, index=years, columns=ages), str(lines.path))
    width = len(ages) if layout in (1, 2) else 1
    row_years = years if layout in (1, 5) else years[:1]
    values, places = _read_rows(lines, row_years, width, notes, str(lines.path))
    if lines.left:
        notes.append(
            f"{lines.path}: the {lines.left} line(s) from line {lines.rows[lines.at].line} are "
            "more than the header declares and were not read."
        )
    frame = pd.DataFrame(np.broadcast_to(values, (len(years), len(ages))), years, ages, copy=True)
    return Grid(frame, str(lines.path), lambda year, _: places.get(year, places[years[0]]))


def _read_rows(
    lines: _Lines, years: range, width: int, notes: list[str], source: str
) -> tuple[list[list[float]], dict[int, int]]:
    values, rows = [], []
    for year in years:
        values.append(lines.numbers(width, f"the row of {year}"))
        rows.append(lines.rows[lines.at - 1])
    if any(len(row.cells) > width for row in rows):
        if [row[0] for row in values] == list(years):
            raise lines.fail("the rows start with their year. Lowestoft rows carry no labels.")
        notes.append(f"{source}: columns beyond the declared ages were not read.")
    return values, {year: row.line for year, row in zip(years, rows, strict=True)}


def _read_surveys(lines: _Lines, notes: list[str]) -> list[RawSurvey]:
    lines.take("the number of fleets")
    surveys = []
    while lines.left:
        surveys.append(_read_fleet(lines, notes))
        surplus = 0
        while lines.left and not lines.next_is_fleet() and lines.next_is_numeric():
            lines.take("a row")
            surplus += 1
        if surplus:
            notes.append(
                f"{surveys[-1].grid.source}: {surplus} row(s) after the declared last year "
                "were not read."
            )
    return surveys


def _read_fleet(lines: _Lines, notes: list[str]) -> RawSurvey:
    name = " ".join(lines.texts[lines.take("a fleet's name").line].strip('",; \t').split())
    source = f"{lines.path}, fleet '{name}'"
    years = lines.span("year", *YEAR_RANGE, _MAX_YEARS)
    start, end = lines.numbers(4, "two flags, and the start and end of the survey")[2:]
    if not (0 <= start <= 1 and 0 <= end <= 1):
        raise lines.fail("the survey's start and end must be fractions of the year, from 0 to 1.")
    ages = lines.span("age", -1, MAX_AGE, MAX_AGES)
    biomass = ages[0] < 0
    ages = ages[:1] if biomass else ages
    values, places = _read_rows(lines, years, 1 + len(ages), notes, source)
    effort, counts = np.hsplit(np.array(values), [1])
    index = np.where(counts >= 0, counts, np.nan) / np.where(effort > 1e-30, effort, np.nan)
    grid = Grid(pd.DataFrame(index, years, ages), source, lambda year, _: places[year])
    if biomass:
        notes.append(f"{source}: ages -1 mark a biomass index. It is taken to measure SSB.")
    return RawSurvey(name, grid, "ssb" if biomass else "numbers", (start + end) / 2)


def _trim_ages(raw: RawStock) -> None:
    """Cut biology that covers more ages than the catch."""
    ages = raw.tables["catch_numbers"].values.columns
    for quantity, grid in raw.tables.items():
        if quantity != "catch_total" and set(grid.values.columns) > set(ages):
            grid.values = grid.values[ages]
            raw.notes.append(f"{grid.source}: ages that the catch lacks were not used.")
