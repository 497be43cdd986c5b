"""A stock written out as CSV tables or as Lowestoft files, in thousands, kg and tonnes."""

import math
import re
from pathlib import Path

import pandas as pd

from yearclass.errors import InputError
from yearclass.io.results import as_text, staged
from yearclass.stock.formats.lowestoft.reader import SUM_OF_PRODUCTS
from yearclass.stock.formats.lowestoft.roles import CODES
from yearclass.stock.formats.tables import file_label
from yearclass.stock.record import AGE_TABLES, Stock, Survey

_LOWESTOFT_NAMES = {
    "catch_total": "caton",
    "catch_numbers": "canum",
    "catch_weights": "weca",
    "weights": "west",
    "natural_mortality": "natmor",
    "maturity": "matprop",
    "f_before_spawning": "fprop",
    "m_before_spawning": "mprop",
    "landed_share": "lf",
    "landings_weights": "lw",
    "discard_weights": "dw",
}


def export_stock(stock: Stock, folder: str | Path, format: str = "csv") -> list[str]:
    """Write `stock` as "csv" or "lowestoft". Returns notes on what the format cannot hold."""
    if format not in ("csv", "lowestoft"):
        raise InputError(f"The format is '{format}', but csv or lowestoft is needed.")
    notes: list[str] = []
    files = csv_files(stock) if format == "csv" else _lowestoft_files(stock, notes)
    choices = {
        "fbar_ages": stock.fbar_ages and list(stock.fbar_ages),
        "plus_group": stock.plus_group,
    }
    if kept := [f"{key} = {value}" for key, value in choices.items() if value]:
        notes.append(f"These files cannot hold {' or '.join(kept)}. Set that under [data].")
    record = {"settings": {"format": format}, "inputs": stock.files, "notes": notes}
    with staged(Path(folder), "export", record) as scratch:
        for name, text in files.items():
            (scratch / name).write_text(text, "utf-8")
    return notes


def _with_precision(table: pd.DataFrame, precision: pd.DataFrame | None) -> pd.DataFrame:
    return table if precision is None else table.join(precision)


def csv_files(stock: Stock) -> dict[str, str]:
    tables = {name: table for name in AGE_TABLES if (table := getattr(stock, name)) is not None}
    tables["catch_numbers"] = _with_precision(stock.catch_numbers, stock.catch_precision)
    if stock.catch_total is not None:
        tables["catch_total"] = stock.catch_total.to_frame("tonnes")
    if stock.covariates is not None:
        tables["covariates"] = stock.covariates.rename(columns=as_text)
    for survey in stock.surveys:
        name = f"survey_{file_label(survey.name)}"
        if name in tables or name == "survey_":
            raise InputError(f"Survey '{survey.name}' needs a more distinct name to be exported.")
        tables[name] = _with_precision(
            survey.index.rename(columns={-1: survey.measures}), survey.precision
        )
    title = "# Simulated data, not a real stock\n" * stock.simulated
    files = {
        f"{name}.csv": title + table.to_csv(index_label="year", lineterminator="\n")
        for name, table in tables.items()
    }
    if stock.surveys:
        rows = [(as_text(s.name), s.timing, s.plus_group) for s in stock.surveys]
        table = pd.DataFrame(rows, columns=["name", "timing", "plus_group"])
        files["surveys.csv"] = table.astype({"plus_group": "Int64"}).to_csv(
            index=False, lineterminator="\n"
        )
    return files


def _rows(table: pd.DataFrame) -> tuple[str, list[str]]:
    """The line of first and last year, and a row for every year between them."""
    first, last = table.index[0], table.index[-1]
    values = table.reindex(range(first, last + 1)).to_numpy().tolist()
    cells = [["NA" if math.isnan(v) else repr(v) for v in row] for row in values]
    return f"{first} {last}", ["\t".join(row) for row in cells]


def _one_line(name: str) -> str:
    return " ".join(re.sub("[#'\"]", " ", name).split())


def _lowestoft_files(stock: Stock, notes: list[str]) -> dict[str, str]:
    title = "Simulated data: " * stock.simulated + f"Stock {_one_line(stock.name)}"
    files = {}
    for quantity, name in _LOWESTOFT_NAMES.items():
        table, label = getattr(stock, quantity), quantity
        if table is None and quantity == "catch_total":  # FLCore takes its years from this file.
            weights = stock.weights if stock.catch_weights is None else stock.catch_weights
            products = (stock.catch_numbers * weights).reindex_like(stock.catch_numbers)
            table, label = products.sum(axis=1, skipna=False), SUM_OF_PRODUCTS
        if table is None:
            continue
        years, rows = _rows(pd.DataFrame(table))
        layout = "5" if quantity == "catch_total" else "1"
        ages = f"{stock.ages[0]} {stock.ages[1]}"
        files[f"{name}.dat"] = [
            f"{title}: {label}",
            f"1 {CODES.get(quantity, 0)}",
            years,
            ages,
            layout,
            *rows,
        ]
    if stock.surveys:
        fleets = [line for survey in stock.surveys for line in _fleet(survey, notes)]
        files["fleet.dat"] = [f"{title}: surveys", str(100 + len(stock.surveys)), *fleets]
    listed = (f"{_LOWESTOFT_NAMES[quantity]}.dat" for quantity in CODES)
    files["index.dat"] = [title, "1", *(name for name in listed if name in files)]
    if stock.catch_precision is not None or any(s.precision is not None for s in stock.surveys):
        notes.append("Lowestoft files cannot hold CVs or sample sizes, so they were left out.")
    if stock.covariates is not None:
        notes.append("Lowestoft files cannot hold covariates, so they were left out.")
    return {name: "\n".join(lines) + "\n" for name, lines in files.items()}


def _fleet(survey: Survey, notes: list[str]) -> list[str]:
    timing = 0.5 if survey.timing is None else survey.timing
    if survey.timing is None:
        notes.append(f"Survey '{survey.name}' has no timing; mid-year was written.")
    if survey.measures not in ("numbers", "ssb"):
        notes.append(f"Lowestoft files cannot say that '{survey.name}' measures {survey.measures}.")
    name = _one_line(survey.name)
    if not re.match(r"[A-Za-z]", name):  # SAM finds the fleets by their first letter.
        name = f"Survey {name}"
        notes.append(f"Survey '{survey.name}' was named '{name}', so that SAM can read it.")
    if survey.plus_group is not None:
        notes.append(f"Lowestoft files cannot say whether '{survey.name}' has a plus group.")
    years, rows = _rows(survey.index)
    ages = f"{survey.index.columns[0]} {survey.index.columns[-1]}"
    return [
        name,
        years,
        f"1 1 {timing!r} {timing!r}",
        ages,
        *(f"1\t{r}" for r in rows),
    ]
