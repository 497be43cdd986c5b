"""A reader's findings, before units and checks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.stock.record import Measure


@dataclass
class Grid:
    """Values as read, by year and age, with the means to name the place of each."""

    values: pd.DataFrame
    source: str
    lines: Callable[[int, int], int | None] = lambda year, age: None
    plus_group: bool | None = None

    def refuse(self, faulty: pd.DataFrame, cause: str) -> None:
        for row, column in np.argwhere(faulty.to_numpy())[:1]:
            year, age = int(self.values.index[row]), int(self.values.columns[column])
            line = self.lines(year, age)
            place = self.source + (f", line {line}" if line else "")
            cell = f"year {year}" + (f", age {age}" if age >= 0 else "")
            value = self.values.to_numpy()[row, column]
            raise InputError(f"{place} ({cell}): found {value:g}, but {cause}")


@dataclass
class RawSurvey:
    name: str
    grid: Grid
    measures: Measure = "numbers"
    timing: float | None = None


@dataclass
class RawStock:
    """A reader's findings, before units and checks. `tables` uses the field names of `Stock`."""

    name: str
    tables: dict[str, Grid] = field(default_factory=dict)
    surveys: list[RawSurvey] = field(default_factory=list)
    covariates: pd.DataFrame | None = None
    fbar_ages: tuple[int, int] | None = None
    simulated: bool = False
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
