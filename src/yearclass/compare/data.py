"""A working group's own summary table."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from yearclass.errors import InputError
from yearclass.io.tables import has_column, read_table
from yearclass.stock.formats.grids import YEAR, years_of

_HEADINGS = {
    "ssb": ("ssb", "StockSize", "spawning_biomass"),
    "fbar": ("fbar", "FishingPressure", "mean_f", "f"),
    "recruits": ("recruits", "recruitment", "rec", "r"),
}


def read_reference(path: Path) -> pd.DataFrame:
    """Columns of ssb, fbar and recruits by year, as far as the table has them."""
    table = read_table(path, has_column(*YEAR), "'year', and ssb, fbar or recruits")
    plain = replace(table, header=[re.sub(r"\s*\(.*", "", name) for name in table.header])
    columns = {
        name: column
        for name, headings in _HEADINGS.items()
        if (column := plain.find(*headings)) is not None
    }
    if not columns:
        raise InputError(
            f"{path}: no column is named ssb, fbar or recruits. The columns are: {', '.join(table.header)}."
        )
    values = {name: table.numbers(column) for name, column in columns.items()}
    for name, column in columns.items():
        table.refuse(values[name] < 0, column, "it cannot be negative")
    return pd.DataFrame(values, years_of(table, None)).sort_index()
