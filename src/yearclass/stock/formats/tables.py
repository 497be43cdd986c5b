"""A stock from a folder of tables, a workbook with a sheet for each, or one long data frame."""

import re
from collections.abc import Collection
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.io.tables import TABLE_SUFFIXES, Sheet, Table, has_column, read_table, read_workbook
from yearclass.io.text import fold, read_text
from yearclass.stock.formats.fleets import assemble_catch
from yearclass.stock.formats.grids import (
    age_grid,
    lone_heading,
    other_columns,
    read_grid_table,
    series_grid,
    split_long,
    take_precision,
    without_columns,
    without_flr_columns,
    year_column,
    years_of,
)
from yearclass.stock.formats.lowestoft.roles import data_files, header_of, is_index
from yearclass.stock.raw import Grid, RawStock, RawSurvey, guess_measure
from yearclass.stock.record import Measure

ALIASES = {
    "catch_numbers": ("catage", "catch_n", "catch_at_age", "caa", "canum", "cn"),
    "catch_weights": ("wcatch", "catch_wt", "weca", "cw"),
    "catch_total": ("catch", "caton"),
    "weights": ("wstock", "stock_wt", "stock_weights", "west", "sw"),
    "maturity": ("mat", "matprop", "mo"),
    "natural_mortality": ("natmort", "natmor", "m", "nm"),
    "f_before_spawning": ("propf", "harvest_spwn", "fprop", "pf"),
    "m_before_spawning": ("propm", "m_spwn", "mprop", "pm"),
    "landed_share": ("landfrac", "lf"),
    "landings_numbers": ("latage", "landings_n"),
    "landings_weights": ("wlandings", "landings_wt", "lw"),
    "discard_numbers": ("datage", "discards_n"),
    "discard_weights": ("wdiscards", "discards_wt", "dw"),
    "covariates": (),
    "surveys": (),
}
"""Our names, with those of ICES's TAF, of FLR's slots and of Lowestoft files saved as tables."""
_BY_NAME = {alias: name for name, aliases in ALIASES.items() for alias in (name, *aliases)}
_STATED: dict[str, Measure] = {
    "ssb": "ssb",
    "biomass": "total_biomass",
    "exploitable_biomass": "exploitable_biomass",
}
_SURVEY = re.compile(r"(?:survey|index|indices)(?:[\s_.-]+(.+))?|(cpue.*)", re.I)


def is_stock_table(path: Path, *, alias: bool = False) -> bool:
    """Whether the file is a table of catch numbers, under our name or under another."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return False
    if not alias:
        return fold(path.stem) == "catch_numbers"
    return _BY_NAME.get(fold(path.stem)) in ("catch_numbers", "landings_numbers") and not header_of(
        path
    )


def is_data_frame(path: Path) -> bool:
    """Whether the file is a whole FLR stock, as `as.data.frame` writes it."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    with suppress(InputError):
        return bool(re.search(r"(?is)\A.{0,2000}?\bslot\b.*?catch\.n\b", read_text(path)))
    return False


def read_stock_tables(path: Path, skipped: Collection[str] = ()) -> RawStock:
    """The tables named in `skipped` come from elsewhere."""
    raw = RawStock(name=path.resolve().stem if path.is_file() else path.resolve().name)
    sources, surveys = _sources(path, raw, skipped)
    described = sources.pop("surveys", None)
    grids = {}
    for name, source in sources.items():
        table = _opened(source, raw)
        if name == "covariates":
            raw.covariates = _covariates(table)
            raw.notes.extend(table.remarks().values())
        elif (
            grid := grid_of(name, table, raw)
        ).values.notna().to_numpy().any() or name == "catch_total":
            grids[name] = [grid]
        else:
            raw.notes.append(f"{grid.source}: holds no values.")
    for label, source in surveys:
        raw.surveys += surveys_of(label, _opened(source, raw), raw.notes)
    assemble_catch(raw, grids)
    if isinstance(described, Path | Sheet):
        _describe_surveys(described, raw.surveys)
    return raw


def _opened(source: Path | Sheet | Table, raw: RawStock) -> Table:
    table = source if isinstance(source, Table) else read_grid_table(source, raw.notes)
    raw.simulated |= table.simulated
    return table


def grid_of(name: str, table: Table, raw: RawStock) -> Grid:
    table = without_flr_columns(table)
    if name in ("catch_total", "catch_numbers"):
        table, precision = take_precision(table, raw.notes)
        raw.catch_precision = raw.catch_precision if precision is None else precision
    if name != "catch_total":
        return age_grid(table, constant_allowed=not name.endswith("_numbers"))
    if (catch := table.find("catch")) is not None:
        table = without_columns(table, other_columns(table, year_column(table), catch))
    return series_grid(table)


def _sources(
    path: Path, raw: RawStock, skipped: Collection[str]
) -> tuple[dict[str, Path | Sheet | Table], list[tuple[str, Path | Sheet | Table]]]:
    """The source of each table by our name for it, and each survey's with its label."""
    found: list[tuple[str, Path | Sheet | Table]] = []
    files = [path] if path.is_file() else data_files(path)
    for file in files:
        if is_data_frame(file):
            found += split_long(_opened(file, raw), "slot").items()
            raw.files.append(file)
        elif file == path:
            found += read_workbook(path).items()
            raw.files.append(path)
        else:
            found.append((file.stem, file))
    present = {fold(label) for label, _ in found}
    sources: dict[str, Path | Sheet | Table] = {}
    surveys, unread = [], []
    for label, source in found:
        name, survey = _BY_NAME.get(fold(label)), _SURVEY.fullmatch(label.strip())
        place = source if isinstance(source, Path) else source.source
        is_table = not isinstance(source, Path) or source.suffix.lower() in TABLE_SUFFIXES
        is_alias = name != fold(label) and not fold(label).startswith("survey_")
        summed = name in ("landings_numbers", "discard_numbers") and "catch_numbers" in map(
            _BY_NAME.get, present
        )
        foreign = is_alias and isinstance(source, Path) and (header_of(source) or is_index(source))
        if not name and not survey:
            meant = get_close_matches(
                fold(label), ALIASES.keys() - set(map(_BY_NAME.get, present)), 1, 0.85
            )
            if meant and is_table:
                raise InputError(f"{place}: this is not a table name. Did you mean '{meant[0]}'?")
        if (
            (name or "surveys") in skipped
            or not (name or survey)
            or not is_table
            or summed
            or foreign
            or (is_alias and name in present)
        ):
            unread.append(source.name if isinstance(source, Path) else label)
            continue
        if name in sources:
            raise InputError(f"{place}: the table '{name}' is given twice. Remove one copy.")
        if name:
            sources[name] = source
        elif survey:
            surveys.append((survey[1] or survey[2] or "survey", source))
        raw.files.extend([source] if isinstance(source, Path) else [])
    if unread:
        raw.notes.append(
            f"Not read, being no input table's name or not needed: {', '.join(unread)}."
        )
    return sources, surveys


def surveys_of(label: str, table: Table, notes: list[str]) -> list[RawSurvey]:
    """One survey, or several from a data frame of FLR's indices."""
    if "" not in (slots := split_long(table, "slot")):
        if "index" not in slots:
            raise InputError(f"{table.source}: there are no rows of the slot 'index'.")
        table = slots["index"]
    surveys = []
    for name, part in split_long(table, "cname", "qname").items():
        part, precision = take_precision(without_flr_columns(part), notes)
        if (heading := lone_heading(part)) is None:
            surveys.append(RawSurvey(name or label, age_grid(part), precision=precision))
            continue
        surveys.append(survey := RawSurvey(name or label, series_grid(part), precision=precision))
        if (measure := fold(heading).replace("total_", "")) in _STATED:
            survey.measures = _STATED[measure]
        else:
            guess_measure(survey, f"{heading} {survey.name}", "total_biomass", notes)
    return surveys


def _covariates(table: Table) -> pd.DataFrame:
    year = year_column(table)
    columns = {}
    for column in other_columns(table, year, *table.remarks()):
        table.find(table.header[column])  # Refuses a name that is given twice.
        values = table.numbers(column)
        codes = np.isin(values, (-99, -999, -9999))
        table.refuse(codes, column, "covariates may be negative. Write NA if it is missing")
        columns[table.header[column]] = values
    return pd.DataFrame(columns, index=years_of(table, year)).sort_index()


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
