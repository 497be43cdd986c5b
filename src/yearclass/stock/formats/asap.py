"""A stock from the input file of ASAP 3."""

import re
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.errors import InputError, spans
from yearclass.io.text import fold, read_text
from yearclass.stock.formats.fleets import Fleet, add_maturity, add_modelled_catch, scaled
from yearclass.stock.formats.tokens import Tokens
from yearclass.stock.raw import Grid, RawStock, RawSurvey
from yearclass.stock.record import MAX_AGE, YEAR_RANGE, Measure

_TEST_VALUE = -23456
_SHAPE_PARAMETERS = 6


def is_asap(path: Path) -> bool:
    """Whether the file starts with ASAP's six counts, and holds its closing test value."""
    try:
        words = [word for _, word in Tokens(path).words]
    except InputError:
        return False
    head = words[:6]
    counted = len(head) == 6 and all(word.isdecimal() for word in head) and len(head[1]) == 4
    return counted and (str(_TEST_VALUE) in words or "ASAP" in read_text(path)[:200])


class _Reader:
    def __init__(self, path: Path) -> None:
        self.tokens = tokens = Tokens(path)
        count = tokens.whole("the number of years", 1, 500)
        first = tokens.whole("the first year", *YEAR_RANGE)
        self.years = pd.RangeIndex(first, first + count)
        self.ages = pd.RangeIndex(1, tokens.whole("the number of ages", 2, MAX_AGE) + 1)
        self.fleets = tokens.whole("the number of fleets", 1, 100)
        self.blocks = tokens.whole("the number of selectivity blocks", 1, 1000)
        self.indices = tokens.whole("the number of indices", 0, 200)

    def yearly(self, columns: int, what: str) -> pd.DataFrame:
        return pd.DataFrame(self.tokens.table(len(self.years), columns, what), self.years)

    def at_age(self, what: str) -> pd.DataFrame:
        return self.yearly(len(self.ages), what).set_axis(self.ages, axis=1)

    def wholes(self, count: int, what: str, lowest: int, highest: int) -> list[int]:
        return [self.tokens.whole(what, lowest, highest) for _ in range(count)]

    def selectivity(self, count: int) -> Array:
        """[block, parameter, (guess, phase, lambda, CV)]."""
        rows = len(self.ages) + _SHAPE_PARAMETERS
        return self.tokens.table(count * rows, 4, "selectivity settings").reshape(count, rows, 4)

    def names(self, heading: str, count: int, default: str) -> list[str]:
        """The names that follow the data, as comments or as plain lines."""
        parts = re.split(rf"(?im)^#\s*{heading} names.*$", self.tokens.text.partition("FINIS")[2])
        lines = [line.strip() for line in parts[1].split("\n")] if len(parts) > 1 else []
        named = takewhile(lambda line: line[0] != "#" or line[:2] == "#$", filter(None, lines))
        names = [line.removeprefix("#$").strip() for line in named]
        if len(names) != count or len(set(map(fold, names))) < count or not all(names):
            return [f"{default} {number}" for number in range(1, count + 1)]
        return names


class _Index(NamedTuple):
    name: str
    in_numbers: bool
    ages_in_numbers: bool
    weights: pd.DataFrame
    month: float
    follows_fleet: bool
    ages: list[int]
    has_ages: bool
    used: bool
    rows: pd.DataFrame  # Year, value, CV, the ages and the sample size.


def read_asap(path: Path) -> RawStock:
    raw, file, source = RawStock(name=path.resolve().stem, files=[path]), _Reader(path), str(path)
    tokens, fleets, oldest = file.tokens, file.fleets, len(file.ages)
    raw.tables["natural_mortality"] = Grid(file.at_age("natural mortality"), source)
    is_fecundity = tokens.whole("the fecundity option", 0, 1)
    if not 0 <= (spawning := tokens.number("the time of spawning")) <= 1:
        raise tokens.fail("the time of spawning must be a fraction of the year.")
    maturity = file.at_age("maturity")
    count = tokens.whole("the number of weight matrices", 1, 500)
    matrices = [file.at_age("weights") for _ in range(count)]
    weights = [matrices[n - 1] for n in file.wholes(2 * fleets + 4, "a weight pointer", 1, count)]
    raw.tables["weights"] = Grid(weights[-2], source)
    raw.tables["maturity"] = Grid(maturity, source)
    if is_fecundity:
        add_maturity(raw, maturity, weights[-2], source)
    for name in ("f_before_spawning", "m_before_spawning"):
        raw.tables[name] = Grid(0 * maturity + spawning, source)
    tokens.numbers(fleets * len(file.years) + file.blocks, "selectivity blocks")
    file.selectivity(file.blocks)
    starts, ends = (file.wholes(fleets, "a fleet's age", 1, oldest) for _ in range(2))
    first, last = file.wholes(2, "an age of mean F", 1, oldest)
    raw.fbar_ages = (first, last)
    if tokens.number("the kind of mean F") != 1:
        raw.notes.append("ASAP's mean F is weighted by numbers or biomass. Ours is a plain mean.")
    tokens.numbers(1 + fleets, "likelihood constants and release mortality")
    catches = [file.yearly(oldest + 1, "catches and discards") for _ in range(2 * fleets)]
    tokens.numbers(fleets * len(file.years) * oldest, "release proportions")
    indices = _read_indices(file, matrices)
    tokens.numbers(8 + len(file.years), "phases and recruitment CVs")
    lambdas = tokens.numbers(file.indices + 2 * fleets, "lambdas")
    cvs, sizes = (
        np.hstack([file.yearly(fleets, what) for _ in range(2)]) for what in ("CVs", "sample sizes")
    )
    names, parts = file.names("fleet", fleets, "Fleet"), []
    for number, rows in enumerate(catches):
        discarded, fleet = divmod(number, fleets)
        name, tonnes = names[fleet] + " discards" * discarded, rows[oldest].clip(lower=0)
        shares = rows.iloc[:, :oldest].set_axis(file.ages, axis=1).clip(lower=0)
        if not (tonnes > 0).any():
            continue
        outside = (file.ages < starts[fleet]) | (file.ages > ends[fleet])
        if (shares.loc[:, outside] > 0).to_numpy().any():
            raw.notes.append(
                f"'{name}': ASAP does not fit age {spans(file.ages[outside])}. That catch is kept here."
            )
        unfitted = (sizes[:, number] <= 0) & (shares > 0).any(axis=1)
        shares.loc[unfitted & (shares.nunique(axis=1) == 1)] = np.nan  # Placeholders.
        if len(kept := file.years[unfitted & shares.notna().all(axis=1)]):
            raw.notes.append(
                f"'{name}': the ages of {spans(kept)} have a sample size of 0, but are kept here."
            )
        own = weights[2 * fleet + discarded]
        precision = pd.DataFrame(
            {"cv": cvs[:, number], "sample_size": sizes[:, number]}, file.years
        )
        parts.append(
            Fleet(name, scaled(shares, own, tonnes), own, tonnes, bool(discarded), precision)
        )
    if not parts:
        raise InputError(f"{path}: no fleet has any catch.")
    add_modelled_catch(raw, parts, source)
    for index, weight in zip(indices, lambdas, strict=False):
        _add_index(raw, index._replace(used=index.used and weight > 0), source)
    raw.notes.append(
        "ASAP numbers its ages from 1, whatever the true first age, and fits catches as totals and "
        "proportions, so each fleet's ages were scaled to its total. Not used: selectivity "
        "settings, penalties, starting values, January weights and projections."
    )
    return raw


def _read_indices(file: _Reader, matrices: list[pd.DataFrame]) -> list[_Index]:
    count, oldest, tokens = file.indices, len(file.ages), file.tokens
    units, age_units = (file.wholes(count, "an index's unit", 1, 2) for _ in range(2))
    pointers = file.wholes(count, "an index's weight matrix", 1, len(matrices))
    months, links, forms = tokens.table(3, count, "the indices' months and selectivity")
    starts, ends = (file.wholes(count, "an index's age", 1, oldest) for _ in range(2))
    aged, used = (file.wholes(count, "an index's switch", 0, 1) for _ in range(2))
    selectivity, indices = file.selectivity(count), []
    for n, name in enumerate(file.names("survey", count, "Index")):
        rows = file.yearly(oldest + 4, f"the index '{name}'")
        if list(rows[0]) != list(file.years):
            raise tokens.fail(
                f"the rows of the index '{name}' should start with {spans(file.years)}."
            )
        if not (months[n] == -1 or 0 <= months[n] <= 13):
            raise InputError(
                f"{tokens.path}: the month of '{name}' is {months[n]:g}, not 1 to 12 or -1."
            )
        ages = list(range(starts[n], ends[n] + 1))
        if forms[n] == 1 and links[n] < 0 and not aged[n]:  # An age fixed at 0 is not in the index.
            ages = [a for a in ages if selectivity[n, a - 1, 0] > 0 or selectivity[n, a - 1, 1] > 0]
        facts = (
            units[n] == 2,
            age_units[n] == 2,
            matrices[pointers[n] - 1],
            months[n],
            links[n] > 0,
        )
        indices.append(_Index(name, *facts, ages, bool(aged[n]), bool(used[n]), rows))
    return indices


def _add_index(raw: RawStock, index: _Index, source: str) -> None:
    if not index.used or not index.ages:
        raw.notes.append(f"The index '{index.name}' is switched off in the file, and was not used.")
        return
    rows, weights = index.rows, index.weights[index.ages]
    value, size = rows[1].where(rows[1] > 0), rows.iloc[:, -1]
    shares = rows[[age + 2 for age in index.ages]].set_axis(index.ages, axis=1).clip(lower=0)
    timing = 0.5 if index.month == -1 else max(index.month - 1, 0) / 12
    if 0 <= index.month < 1:
        raw.notes.append(
            f"'{index.name}' has the month {index.month:g}, which is read as 1 January."
        )
    measures: Measure = "numbers"
    if len(index.ages) == 1:
        shares = 0 * shares + 1
    elif index.has_ages and (size > 0).any():
        shares = shares.where(size > 0, axis=0)
    elif index.in_numbers:
        raw.warnings.append(f"The index '{index.name}' counts fish of unknown ages; not used.")
        return
    else:
        measures = "exploitable_biomass" if index.follows_fleet else "total_biomass"
        raw.notes.append(f"'{index.name}' has no ages, and is used as an index of {measures}.")
    values = value.to_frame(-1)
    if measures == "numbers":
        shares = shares if index.ages_in_numbers else shares / weights.where(weights > 0)
        values = scaled(shares, 0 * weights + 1 if index.in_numbers else weights, value)
        if len(lost := value.index[value.notna() & values.isna().all(axis=1)]):
            raw.notes.append(
                f"'{index.name}' has no ages in {spans(lost)}; those years were not used."
            )
    grid = Grid(values, source, plus_group=index.ages[-1] == index.weights.columns[-1])
    precision = pd.DataFrame({"cv": rows[2], "sample_size": size})
    raw.surveys.append(RawSurvey(index.name, grid, measures, timing, precision))
