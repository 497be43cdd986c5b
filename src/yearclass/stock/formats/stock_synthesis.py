"""A stock from Stock Synthesis 3.30 input: the data file and wtatage.ss."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.errors import InputError, spans
from yearclass.io.numbers import to_number
from yearclass.io.text import read_text
from yearclass.stock.raw import Grid, RawStock, RawSurvey
from yearclass.stock.record import MAX_AGE, YEAR_RANGE

_END = -9999
_SURVEY, _IGNORED = 3, 4


class _Tokens:
    """A file as Stock Synthesis reads it: words in order, whatever the line breaks."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = enumerate(read_text(path).split("\n"), start=1)
        self.words = [(n, word) for n, line in lines for word in line.split("#")[0].split()]
        self.at = 0

    def fail(self, cause: str) -> InputError:
        line = self.words[self.at - 1][0] if self.at else 1
        return InputError(f"{self.path}, line {line}: {cause}")

    def word(self, what: str) -> str:
        if self.at == len(self.words):
            raise self.fail(f"the file ends here, but {what} should follow.")
        self.at += 1
        return self.words[self.at - 1][1]

    def number(self, what: str) -> float:
        value = to_number(word := self.word(what))
        if value is None or np.isnan(value) or "," in word:
            raise self.fail(f"'{word[:40]}' is not a number ({what}).")
        return value

    def whole(self, what: str, lowest: int, highest: int) -> int:
        value = self.number(what)
        if value % 1 or not lowest <= value <= highest:
            raise self.fail(f"{what} is {value:g}, but {lowest} to {highest} is needed.")
        return int(value)

    def numbers(self, count: int, what: str) -> list[float]:
        return [self.number(what) for _ in range(count)]

    def rows(self, width: int, what: str) -> list[list[float]]:
        """Rows up to the -9999 terminator. A row that ends inside a line has a wrong width."""
        rows = []
        while (year := self.number(what)) != _END:
            rows.append([year, *self.numbers(width - 1, what)])
            if year % 1 or not self._at_line_end():
                raise self.fail(f"a row of {what} should be a year and {width - 1} values.")
        while not self._at_line_end():
            self.at += 1
        return rows

    def _at_line_end(self) -> bool:
        return self.at == len(self.words) or self.words[self.at][0] != self.words[self.at - 1][0]


@dataclass
class _Fleet:
    name: str
    kind: int
    catch_in_numbers: bool
    index_unit: int = 0
    catch: dict[int, float] = field(default_factory=dict)
    index: dict[int, float] = field(default_factory=dict)
    months: list[float] = field(default_factory=list)
    compositions: dict[int, list[float]] = field(default_factory=dict)


@dataclass
class _Data:
    years: range
    oldest: int
    spawning_time: float
    fleets: list[_Fleet]
    ages: list[int] = field(default_factory=list)


def read_stock_synthesis(starter: Path) -> RawStock:
    raw = RawStock(name=starter.resolve().parent.name)
    data_file = _beside(starter, _Tokens(starter).word("the data file's name"))
    weight_file = _beside(starter, "wtatage.ss")
    raw.files += [starter, data_file, weight_file]
    tokens = _Tokens(data_file)
    data = _read_header(tokens)
    _read_catch_and_indices(tokens, data)
    _skip_sizes(tokens, data)
    _read_ages(tokens, data, raw.notes)
    weights = _read_weights(_Tokens(weight_file), data)

    def weight(fleet: int) -> pd.DataFrame:
        if fleet not in weights:
            raise InputError(f"{weight_file}: there are no rows for fleet {fleet}.")
        return weights[fleet]

    raw.tables["weights"] = Grid(weight(0), str(weight_file))
    maturity = (weight(-2) / weight(0)).mask(weight(-2) == 0, 0.0)
    rounded = maturity.mask((maturity > 1) & (maturity < 1.02), 1.0)
    raw.tables["maturity"] = Grid(rounded, f"{weight_file}, fleet -2 over fleet 0")
    for name in ("f_before_spawning", "m_before_spawning"):
        raw.tables[name] = Grid(weight(0) * 0 + data.spawning_time, str(data_file))
    fishing = []
    for number, fleet in enumerate(data.fleets, start=1):
        if fleet.kind < _SURVEY and fleet.catch:
            fishing.append((fleet, weight(number)))
        if fleet.kind != _IGNORED and (fleet.index or fleet.kind == _SURVEY):
            _add_survey(raw, fleet, data, weights.get(number, weight(0)), str(data_file))
    _add_catch(raw, fishing, data, str(data_file))
    raw.notes.append(
        "Not used from Stock Synthesis: the control file (so M is estimated), length and size "
        "data, discards, tags, ageing error, environmental series, sample sizes and standard "
        "errors."
    )
    return raw


def _beside(starter: Path, name: str) -> Path:
    for file in starter.parent.iterdir():
        if file.name.lower() == name.lower():
            return file
    raise InputError(f"{starter}: needs '{name[:80]}' in the same folder, but it is absent.")


def _read_header(tokens: _Tokens) -> _Data:
    first = tokens.whole("the start year", *YEAR_RANGE)
    last = tokens.whole("the end year", first, YEAR_RANGE[1])
    if tokens.number("the number of seasons") != 1:
        raise tokens.fail("several seasons cannot be represented; the model's step is one year.")
    tokens.numbers(2, "months per season and subseasons")
    spawning_time = (tokens.number("the spawning month") - 1) / 12
    if abs(tokens.number("the number of sexes")) != 1:
        raise tokens.fail("two sexes cannot be represented. Combine them first.")
    oldest = tokens.whole("the oldest age", 1, MAX_AGE)
    if tokens.number("the number of areas") != 1:
        raise tokens.fail("several areas cannot be represented; the model has one.")
    fleets = []
    for _ in range(tokens.whole("the number of fleets", 1, 100)):
        kind = tokens.whole("the fleet type", 1, 4)
        unit = tokens.numbers(4, "a fleet's timing, area, unit and multiplier")[2]
        fleets.append(_Fleet(tokens.word("the fleet's name"), kind, unit == 2))
    tokens.numbers(6 * sum(fleet.kind == 2 for fleet in fleets), "bycatch settings")
    return _Data(range(first, last + 1), oldest, spawning_time, fleets)


def _active(
    tokens: _Tokens, data: _Data, width: int, what: str
) -> list[tuple[int, _Fleet, list[float]]]:
    """Rows that are switched on: a year within the model, and a positive fleet."""
    rows = []
    for row in tokens.rows(width, what):
        if row[2] % 1 or abs(row[2]) > len(data.fleets):
            raise tokens.fail(f"the {what} above name fleet {row[2]:g}, which is not defined.")
        if int(row[0]) in data.years and row[2] > 0:
            rows.append((int(row[0]), data.fleets[int(row[2]) - 1], row))
    return rows


def _read_catch_and_indices(tokens: _Tokens, data: _Data) -> None:
    for year, fleet, row in _active(tokens, data, 5, "catches"):
        fleet.catch[year] = fleet.catch.get(year, 0.0) + row[3]
    for fleet in data.fleets:
        fleet.index_unit = int(tokens.numbers(4, "a fleet's index settings")[1])
    for year, fleet, row in _active(tokens, data, 5, "indices"):
        if year in fleet.index:
            raise tokens.fail(f"'{fleet.name}' has two index values in {year}; one is the limit.")
        fleet.index[year] = row[3]
        fleet.months.append(abs(row[1]))


def _skip_sizes(tokens: _Tokens, data: _Data) -> None:
    if discarding := tokens.whole("the number of fleets with discards", 0, len(data.fleets)):
        tokens.numbers(3 * discarding, "discard settings")
        tokens.rows(5, "discards")
    if tokens.whole("the mean body size switch", 0, 1):
        tokens.number("degrees of freedom")
        tokens.rows(7, "mean body sizes")
    method = tokens.whole("the length bin method", 1, 3)
    if method > 1:
        count = 3 if method == 2 else tokens.whole("the number of length bins", 1, 1000)
        tokens.numbers(count, "population length bins")
    if tokens.whole("the length composition switch", 0, 1):
        tokens.numbers(7 * len(data.fleets), "length composition settings")
        bins = tokens.whole("the number of length bins", 1, 1000)
        tokens.numbers(bins, "length bins")
        tokens.rows(6 + bins, "length compositions")


def _read_ages(tokens: _Tokens, data: _Data, notes: list[str]) -> None:
    bins = tokens.whole("the number of age bins", 1, data.oldest + 1)
    data.ages = [tokens.whole("an age bin", 0, data.oldest) for _ in range(bins)]
    if np.any(np.diff(data.ages) != 1):
        raise tokens.fail("age bins wider than one year cannot be represented.")
    definitions = tokens.whole("the number of ageing error definitions", 0, 1000)
    tokens.numbers(2 * definitions * (data.oldest + 1), "ageing errors")
    tokens.numbers(7 * len(data.fleets) + 1, "age composition settings")
    skipped = 0
    for year, fleet, row in _active(tokens, data, 9 + bins, "age compositions"):
        if row[6] > 1 or 0 < row[7] == row[6] or row[4] == 1:
            skipped += 1
        elif year in fleet.compositions:
            raise tokens.fail(f"'{fleet.name}' has two age compositions in {year}. Combine them.")
        elif min(row[9:]) < 0:
            raise tokens.fail(f"the age composition of '{fleet.name}' in {year} is negative.")
        elif sum(row[9:]) > 0:
            fleet.compositions[year] = row[9:]
    if skipped:
        notes.append(f"{skipped} age compositions by length or of discards were not used.")
    if data.ages[-1] < data.oldest:
        notes.append(f"The plus group {data.ages[-1]}+ takes the weight of age {data.ages[-1]}.")


def _read_weights(tokens: _Tokens, data: _Data) -> dict[int, pd.DataFrame]:
    """Weights by fleet. A negative year fills later years, and a negative season later fleets."""
    oldest = tokens.whole("the oldest age", data.ages[-1], MAX_AGE)
    frames: dict[int, dict[int, list[float]]] = {}
    for row in tokens.rows(7 + oldest, "weights at age"):
        year, fleet = int(row[0]), int(row[5])
        years = [y for y in data.years if y == year or 0 < -year <= y]
        fleets = range(max(fleet, -2), len(data.fleets) + 1) if row[1] < 0 else [fleet]
        for number in fleets if years else []:
            frames.setdefault(number, {}).update(dict.fromkeys(years, row[6:]))
    return {
        fleet: pd.DataFrame.from_dict(rows, orient="index").sort_index()[data.ages]
        for fleet, rows in frames.items()
    }


def _compositions(fleet: _Fleet, data: _Data) -> pd.DataFrame:
    rows = list(fleet.compositions.values())
    return pd.DataFrame(rows, list(fleet.compositions), data.ages, dtype=float).sort_index()


def _add_catch(
    raw: RawStock, fishing: list[tuple[_Fleet, pd.DataFrame]], data: _Data, source: str
) -> None:
    """Sum the fleets. Compositions that are already numbers caught are kept as they stand."""
    aged = sorted({year for fleet, _ in fishing for year in fleet.compositions})
    if not aged:
        raise InputError(f"{source}: no fishing fleet has age compositions.")
    years = pd.RangeIndex(aged[0], data.years[-1] + 1)
    numbers, masses, totals = [], [], []
    for fleet, weights in fishing:
        catch = pd.Series(fleet.catch, dtype=float).reindex(years, fill_value=0.0)
        counts, weight = _compositions(fleet, data).reindex(years), weights.reindex(years)
        implied = (counts if fleet.catch_in_numbers else counts * weight).sum(axis=1, skipna=False)
        factor = catch / implied
        if not ((factor.dropna() - 1).abs() < 0.1).all():
            counts = counts.mul(factor, axis=0)
            raw.notes.append(f"Age compositions of '{fleet.name}' were scaled to its catch.")
        counts.loc[catch == 0] = 0.0
        numbers.append(counts)
        masses.append(counts * weight)
        totals.append(masses[-1].sum(axis=1, skipna=False) if fleet.catch_in_numbers else catch)
    caught = sum(numbers[1:], numbers[0])
    weight = fishing[0][1].reindex(years)
    if len(fishing) > 1:
        weight = (sum(masses[1:], masses[0]) / caught).fillna(weight)
    raw.tables["catch_numbers"] = Grid(caught, source)
    raw.tables["catch_weights"] = Grid(weight, source)
    raw.tables["catch_total"] = Grid(sum(totals[1:], totals[0]).to_frame(-1), source)
    if early := [y for fleet, _ in fishing for y in fleet.catch if y < aged[0]]:
        raw.notes.append(f"Catches of {spans(early)}, before the first ages, were not used.")


def _add_survey(
    raw: RawStock, fleet: _Fleet, data: _Data, weights: pd.DataFrame, source: str
) -> None:
    if not fleet.index or fleet.index_unit not in (0, 1, 30):
        raw.notes.append(f"'{fleet.name}' has no index of numbers or biomass, and was not used.")
        return
    index = pd.Series(fleet.index, dtype=float).sort_index()
    timing = float(np.clip((np.mean(fleet.months) % 1000 - 1) / 12, 0, 1))
    if fleet.kind == _SURVEY and fleet.compositions and fleet.index_unit != 30:
        counts = _compositions(fleet, data)
        implied = counts * weights.reindex(counts.index) if fleet.index_unit else counts
        values = counts.mul(index / implied.sum(axis=1, skipna=False), axis=0)
        if unpaired := set(index.index) ^ set(counts.index):
            raw.notes.append(
                f"'{fleet.name}' lacks either its index or its ages in {spans(unpaired)}; "
                "those years were not used."
            )
        grid = Grid(values.replace(np.inf, np.nan), source, plus_group=True)
        raw.surveys.append(RawSurvey(fleet.name, grid, "numbers", timing))
    elif fleet.index_unit == 0:
        raw.notes.append(f"The index of '{fleet.name}' counts fish of unknown ages; not used.")
    else:
        survey = RawSurvey(fleet.name, Grid(index.to_frame(-1), source), "total_biomass", timing)
        survey.measures = "ssb" if fleet.index_unit == 30 else survey.measures
        raw.surveys.append(survey)
        raw.notes.append(f"'{fleet.name}' is used as an index of {survey.measures}, with no ages.")
