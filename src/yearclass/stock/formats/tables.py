"""A stock from a folder of tables, or from a workbook with a sheet for each."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.io.tables import TABLE_SUFFIXES, Sheet, Table, has_column, read_table, read_workbook
from yearclass.io.text import fold
from yearclass.stock.raw import Grid, RawStock, RawSurvey
from yearclass.stock.record import AGE_TABLES, MAX_AGE, YEAR_RANGE, Measure

YEAR = ("year", "years", "yr", "år", "vuosi", "year/age")
TABLE_NAMES = (*AGE_TABLES, "catch_total", "covariates", "surveys")
_AGE = re.compile(r"(?:ages?|a|x)?[\s_.]*(\d{1,3})(?:[.,]0+)?\s*(\+|\.|_?plus)?", re.I | re.ASCII)
_EVERY_YEAR = -1


def is_stock_table(path: Path) -> bool:
    return fold(path.stem) == "catch_numbers" and path.suffix.lower() in TABLE_SUFFIXES


def read_stock_tables(path: Path) -> RawStock:
    raw = RawStock(name=path.resolve().stem if path.is_file() else path.resolve().name)
    sources = _sources(path, raw)
    for name in ("catch_numbers", "weights", "maturity"):
        if name not in sources:
            raise InputError(
                f"{path}: there is no '{name}' table. A stock needs catch_numbers, weights and "
                "maturity."
            )
    for name, (label, source) in sources.items():
        if name == "surveys":
            continue
        table = read_table(source, _is_header, "'year' and a column for each age or variable")
        raw.notes.extend(table.notes)
        raw.simulated |= table.simulated
        if name == "covariates":
            raw.covariates = _covariates(table)
            raw.notes.extend(table.remarks().values())
        elif name == "catch_total":
            raw.tables[name] = _series(table)
        elif name in AGE_TABLES:
            raw.tables[name] = _age_grid(table, constant_allowed=name != "catch_numbers")
        else:
            raw.surveys.append(_survey(label[len("survey_") :], table))
    years = raw.tables["catch_numbers"].values.index
    for grid in raw.tables.values():
        if grid.values.index[0] == _EVERY_YEAR:
            grid.values = grid.values.iloc[[0] * len(years)].set_axis(years)
    if "surveys" in sources:
        _describe_surveys(sources["surveys"][1], raw.surveys)
    return raw


def _sources(path: Path, raw: RawStock) -> dict[str, tuple[str, Path | Sheet]]:
    """Each table's name as written and its source, by folded name."""
    found: list[tuple[str, Path | Sheet]]
    if path.is_file():
        found = list(read_workbook(path).items())
        raw.files.append(path)
    else:
        files = [f for f in sorted(path.iterdir()) if f.is_file() and f.name[0] not in ".~"]
        found = [(f.stem, f) for f in files if f.suffix.lower() not in (".toml", ".md", ".json")]
    sources: dict[str, tuple[str, Path | Sheet]] = {}
    for label, source in found:
        name, place = fold(label), source if isinstance(source, Path) else source.source
        if name not in TABLE_NAMES and not name.startswith("survey_"):
            meant = get_close_matches(name, set(TABLE_NAMES) - {fold(n) for n, _ in found}, 1, 0.85)
            if meant and (isinstance(source, Sheet) or source.suffix.lower() in TABLE_SUFFIXES):
                raise InputError(f"{place}: this is not a table name. Did you mean '{meant[0]}'?")
            raw.notes.append(f"{place}: not a table name, so it was not read.")
        elif isinstance(source, Path) and source.suffix.lower() not in TABLE_SUFFIXES:
            raw.notes.append(f"{place}: not read. Tables end in {', '.join(TABLE_SUFFIXES)}.")
        elif name in sources:
            raise InputError(f"{place}: the table '{name}' is given twice. Remove one copy.")
        else:
            sources[name] = (label.strip(), source)
            raw.files.extend([source] if isinstance(source, Path) else [])
    return sources


def _is_header(cells: Sequence[str]) -> bool:
    if has_column(*YEAR, "age")(cells):
        return True
    ages = [_AGE.fullmatch(cell) for cell in cells if cell]
    steps = np.diff([int(age[1]) for age in ages if age])
    return all(ages) and bool(np.all(steps == 1))


def _year_column(table: Table) -> int | None:
    """The column headed 'year', or else R's row names where they are years."""
    column = table.find(*YEAR)
    if column is None and not table.header[0] and len(table.rows[0].cells[0]) == 4:
        return 0
    return column


def _other_columns(table: Table, *used: int | None) -> list[int]:
    """Columns other than `used` and the row names that R or pandas wrote."""
    columns = [i for i in range(len(table.header)) if i not in used]
    if columns[:1] == [0] and fold(table.header[0]) in ("", "x", "unnamed:_0", "index"):
        columns = columns[1:]
    for column in columns:
        if not table.header[column]:
            raise InputError(f"{table.source}: column {column + 1} has values but no heading.")
    return columns


def _years(table: Table, column: int | None) -> list[int]:
    column = table.require(*YEAR) if column is None else column
    years = table.integers(column, *YEAR_RANGE)
    table.refuse(pd.Index(years).duplicated(), column, "that year is already given above")
    return [int(year) for year in years]


def _grid(table: Table, years: list[int], columns: dict[int, int]) -> Grid:
    values = pd.DataFrame({age: table.numbers(i) for age, i in columns.items()}, index=years)
    lines = {year: row.line for year, row in zip(years, table.rows, strict=True)}
    return Grid(values.sort_index().sort_index(axis=1), table.source, lambda y, _: lines.get(y))


def _age_grid(table: Table, *, constant_allowed: bool = False) -> Grid:
    year = _year_column(table)
    if (age := table.find("age")) is not None:
        return _long_grid(table, year, age, constant_allowed)
    columns: dict[int, int] = {}
    marked = []
    for column in _other_columns(table, year):
        heading = table.header[column]
        match = _AGE.fullmatch(heading)
        if not match or int(match[1]) > MAX_AGE:
            raise InputError(
                f"{table.source}: the heading '{heading[:40]}' is not an age. "
                "Write ages like 3, 8+ or Age 8, and remove other columns."
            )
        if int(match[1]) in columns:
            raise InputError(f"{table.source}: age {match[1]} has two columns.")
        columns[int(match[1])] = column
        marked += [int(match[1])] if match[2] else []
    if not columns:
        raise InputError(f"{table.source}: there is no column of values.")
    constant = constant_allowed and year is None and len(table.rows) == 1
    grid = _grid(table, [_EVERY_YEAR] if constant else _years(table, year), columns)
    return _mark_plus_group(grid, marked)


def _mark_plus_group(grid: Grid, marked: list[int]) -> Grid:
    if marked and min(marked) < grid.values.columns[-1]:
        raise InputError(f"{grid.source}: age {min(marked)}+ is a plus group, but not the oldest.")
    grid.plus_group = True if marked else None
    return grid


def _long_grid(table: Table, year: int | None, age: int, constant_allowed: bool) -> Grid:
    others = _other_columns(table, year, age)
    if len(others) != 1:
        raise InputError(
            f"{table.source}: a table with an 'age' column needs the columns year, age and value. "
            "Or give a row per year and a column per age."
        )
    if year is None and constant_allowed:
        years = np.full(len(table.rows), _EVERY_YEAR)
    else:
        years = table.integers(table.require(*YEAR) if year is None else year, *YEAR_RANGE)
    matches = [_AGE.fullmatch(row.cells[age]) for row in table.rows]
    table.refuse([not m or int(m[1]) > MAX_AGE for m in matches], age, "an age is needed")
    cells = pd.MultiIndex.from_arrays([years, [int(m[1]) for m in matches if m]])
    table.refuse(cells.duplicated(), age, "that year and age are already given above")
    lines = {cell: row.line for cell, row in zip(cells, table.rows, strict=True)}
    values = pd.Series(table.numbers(others[0]), index=cells).unstack()
    grid = Grid(values, table.source, lambda y, a: lines.get((y, a)))
    return _mark_plus_group(grid, [int(m[1]) for m in matches if m and m[2]])


def _series(table: Table) -> Grid:
    year = _year_column(table)
    others = _other_columns(table, year)
    if len(others) != 1:
        raise InputError(f"{table.source}: needs two columns, the year and the value.")
    return _grid(table, _years(table, year), {-1: others[0]})


def _survey(name: str, table: Table) -> RawSurvey:
    measures: Measure
    if table.find("ssb") is not None:
        measures = "ssb"
    elif table.find("biomass", "total_biomass") is not None:
        measures = "total_biomass"
    else:
        return RawSurvey(name, _age_grid(table))
    return RawSurvey(name, _series(table), measures)


def _covariates(table: Table) -> pd.DataFrame:
    year = _year_column(table)
    columns = {}
    for column in _other_columns(table, year, *table.remarks()):
        table.find(table.header[column])  # Refuses a name that is given twice.
        values = table.numbers(column)
        codes = np.isin(values, (-99, -999, -9999))
        table.refuse(codes, column, "covariates may be negative. Write NA if it is missing")
        columns[table.header[column]] = values
    return pd.DataFrame(columns, index=_years(table, year)).sort_index()


def _describe_surveys(source: Path | Sheet, surveys: list[RawSurvey]) -> None:
    """Apply the optional `surveys` table: name, timing, plus_group."""
    table = read_table(source, has_column("name"), "'name', 'timing' and 'plus_group'")
    name, timing, plus = table.require("name"), table.require("timing"), table.find("plus_group")
    known = {file_label(survey.name): survey for survey in surveys}
    names = table.texts(name)
    labels = pd.Index([file_label(text) for text in names])
    table.refuse(~labels.isin(known), name, "there is no such survey table")
    table.refuse(labels.duplicated(), name, "that survey is already given above")
    times = table.numbers(timing)
    table.refuse((times < 0) | (times > 1), timing, "timing is a fraction of the year, 0 to 1")
    flags = np.full(len(names), np.nan)
    if plus is not None:
        flags = table.numbers(plus)
        table.refuse(~(np.isin(flags, (0, 1)) | np.isnan(flags)), plus, "0 or 1 is needed")
    for text, label, time, flag in zip(names, labels, times, flags, strict=True):
        survey = known[label]
        survey.name = re.sub(r"^'(?=[=+\-@])", "", text)
        survey.timing = None if np.isnan(time) else float(time)
        survey.grid.plus_group = survey.grid.plus_group if np.isnan(flag) else bool(flag)


def file_label(name: str) -> str:
    """A survey's name as it can stand in a file name."""
    return re.sub(r"[\W_]+", "_", fold(name)).strip("_")
