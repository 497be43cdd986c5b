"""A reader's findings, before units and checks."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.stock.record import Measure

EVERY_YEAR = -1
"""The one row of a table that holds for all years."""


@dataclass
class Grid:
    """Values as read, by year and age, with the means to name the place of each."""

    values: pd.DataFrame
    source: str
    lines: Callable[[int, int], int | None] = lambda year, age: None
    plus_group: bool | None = None

    @property
    def file(self) -> str:
        """The source without its folder."""
        return re.sub(r"^.*[\\/]", "", re.split(r", (?=fleet|sheet|slot)", self.source)[0])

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
    precision: pd.DataFrame | None = None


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
    warnings: list[str] = field(default_factory=list)
    plus_group: int | None = None
    catch_precision: pd.DataFrame | None = None


def guess_measure(survey: RawSurvey, words: str, default: Measure, notes: list[str]) -> None:
    """Set what an index without ages measures from the words that name it, and say so."""
    hints: dict[Measure, str] = {
        "ssb": r"ssb|spawn|egg",
        "exploitable_biomass": r"exploitable|fishable|fsb|cpue|lpue|commercial",
        "total_biomass": r"tsb|total",
    }
    survey.measures = next(
        (m for m, hint in hints.items() if re.search(hint, words, re.I)), default
    )
    notes.append(
        f"Survey '{survey.name}' has no ages, and is taken to measure {survey.measures}. Set "
        f"measures in its settings to choose from {', '.join(hints)}."
    )
