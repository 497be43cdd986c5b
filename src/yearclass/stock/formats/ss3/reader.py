"""A stock from the files of a Stock Synthesis model."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.errors import InputError, spans
from yearclass.stock.formats.fleets import Fleet, add_maturity, add_modelled_catch, scaled
from yearclass.stock.formats.ss3.control import Control, read_control, read_starter
from yearclass.stock.formats.ss3.data import (
    BYCATCH,
    CATCH,
    PREDATOR,
    SURVEY,
    DataFile,
    DataFleet,
    read_data,
)
from yearclass.stock.formats.ss3.weights import JANUARY, MIDYEAR, OUTPUT, at_spawning, read_weights
from yearclass.stock.formats.tokens import Tokens
from yearclass.stock.raw import Grid, RawStock, RawSurvey

_NUMBERS, _BIOMASS, _SSB, _RECRUITS = 0, 1, 30, 33


def is_starter(path: Path) -> bool:
    return path.name.lower() == "starter.ss"


def read_stock_synthesis(starter: Path, given: dict[str, Grid]) -> RawStock:
    """`given` are tables from other files. With weights and maturity, no wtatage.ss is needed."""
    raw, options = RawStock(name=starter.resolve().parent.name), Tokens(starter)
    name = options.word("the data file's name")
    if (data_file := _beside(starter, name)) is None:
        raise InputError(f"{starter}: needs '{name[:80]}' in the same folder, but it is absent.")
    control_file = _beside(starter, options.word("")) if len(options.words) > 1 else None
    data = _read_version_330(Tokens(data_file), options)
    raw.notes, raw.warnings = data.notes, data.warnings
    if ages := read_starter(options, raw.notes):
        raw.fbar_ages = (max(ages[0], data.ages[0]), min(ages[1], data.ages[-1]))
    control = Control(True, None, "the control file is absent")
    if control_file:
        control = read_control(Tokens(control_file), data.oldest)
    raw.files += [starter, data_file, *filter(None, [control_file])]
    weights = _biology(raw, starter, data, control, given)
    blank = pd.DataFrame(0.0, data.years, data.ages)
    for table in ("f_before_spawning", "m_before_spawning"):
        raw.tables[table] = Grid(blank + data.spawning_time, str(data_file))
    if control.mortality is not None:
        raw.tables["natural_mortality"] = Grid(
            blank + control.mortality[data.ages], str(control_file)
        )
    elif "natural_mortality" not in given:
        raw.notes.append(f"M is estimated, since {control.cause}.")
    fleets = []
    for number, fleet in enumerate(data.fleets, start=1):
        own = weights.get(number, weights.get(MIDYEAR, weights[JANUARY])).reindex_like(blank)
        if fleet.kind == CATCH and any(value > 0 for value, _ in fleet.catch.values()):
            fleets.append((fleet, own))
        if fleet.index or (fleet.kind == SURVEY and fleet.samples):
            _add_survey(raw, fleet, data, own, str(data_file))
    _add_catch(raw, fleets, data, str(data_file))
    raw.notes.append(
        "Not used from Stock Synthesis: lengths and sizes, tags, ageing error, environmental "
        "series, the forecast file, and all of the control file but M."
    )
    return raw


def _beside(starter: Path, name: str) -> Path | None:
    wanted = re.split(r"[\\/]", name)[-1].lower()
    return next((f for f in sorted(starter.parent.iterdir()) if f.name.lower() == wanted), None)


def _read_version_330(tokens: Tokens, starter: Tokens) -> DataFile:
    marked = re.match(r"\s*#\s*_?(?:SS-)?V(3\.[0-2]\d|2\.\d+)", tokens.text, re.I)
    if not marked:
        try:
            return read_data(tokens)
        except InputError:
            if starter.words[-1][1] != "999":  # The starter file of 3.30 ends in 3.30.
                raise
    raise InputError(
        f"{tokens.path}: this is a model of Stock Synthesis {marked[1] if marked else '3.24'}, but "
        "3.30 is needed. Convert it with SS3's ss_trans, and give the folder of its .ss_new files, "
        "renamed as SS3 asks."
    )


def _biology(
    raw: RawStock, starter: Path, data: DataFile, control: Control, given: dict[str, Grid]
) -> dict[int, pd.DataFrame]:
    """Set the weights and maturity, and return every fleet's weights."""
    written, file = _beside(starter, "wtatage.ss_new"), _beside(starter, "wtatage.ss")
    if file is None or not control.reads_weights:
        if written is None and {"weights", "maturity"} <= given.keys():
            stock, caught = given["weights"], given.get("catch_weights", given["weights"])
            return {JANUARY: _every_year(stock, data), MIDYEAR: _every_year(caught, data)}
        if written is None:
            cause = "the control file switches wtatage.ss off" if file else "there is no wtatage.ss"
            raise InputError(
                f"{starter}: the model has no weights at age to read: {cause}, and there is no "
                "wtatage.ss_new. Run SS3 once, which writes wtatage.ss_new, or name tables of "
                "weights and maturity under [files] in the settings."
            )
        raw.notes.append(
            "Weights and maturity are from wtatage.ss_new, as SS3 last wrote them"
            + (", since the control file switches wtatage.ss off." if file else ".")
        )
        file = written
    raw.files.append(file)
    weights = read_weights(Tokens(file), data)
    spawning = at_spawning(weights, data.spawning_time)[data.ages]
    raw.tables["weights"] = Grid(spawning, str(file))
    if not spawning.equals(weights[JANUARY][data.ages]):
        raw.notes.append("Stock weights are those at spawning.")
    if "maturity" not in given:
        add_maturity(raw, weights[OUTPUT][data.ages], spawning, f"{file}, fleet -2")
    return weights


def _every_year(grid: Grid, data: DataFile) -> pd.DataFrame:
    if absent := set(data.ages) - set(grid.values.columns):
        raise InputError(f"{grid.source}: has no weights for age {spans(absent)}.")
    return grid.values.reindex(grid.values.index.union(data.years)).ffill().bfill()


def _ages(fleet: DataFleet, data: DataFile, notes: list[str]) -> tuple[pd.DataFrame, pd.Series]:
    """Each year's composition and sample size. Several samples are joined by their sizes."""
    rows, sizes = {}, {}
    for year, samples in fleet.samples.items():
        sizes[year] = sum(sample.size for sample in samples)
        parts = [max(s.size, 1e-9) * s.shares / s.shares.sum() for s in samples]
        rows[year] = samples[0].shares if len(samples) == 1 else np.sum(parts, axis=0)
    if several := [year for year, samples in fleet.samples.items() if len(samples) > 1]:
        notes.append(
            f"'{fleet.name}' has several age samples in {spans(several)}; they were joined."
        )
    shares = pd.DataFrame(list(rows.values()), list(rows), data.ages, dtype=float)
    return shares.reindex(data.years), pd.Series(sizes, dtype=float).reindex(data.years)


def _with_errors(values: dict[int, tuple[float, float]], data: DataFile) -> pd.DataFrame:
    return pd.DataFrame(list(values.values()), list(values), ["value", "cv"], dtype=float).reindex(
        data.years
    )


def _add_catch(
    raw: RawStock, fishing: list[tuple[DataFleet, pd.DataFrame]], data: DataFile, source: str
) -> None:
    """Compositions that are already the numbers caught are kept as they stand."""
    if not fishing:
        raise InputError(f"{source}: no fishing fleet has any catch.")
    ages = [_ages(fleet, data, raw.notes) for fleet, _ in fishing]
    pooled = pd.concat([s.div(s.sum(axis=1), axis=0) for s, _ in ages]).groupby(level=0).mean()
    fleets = []
    for (fleet, weights), (shares, sizes) in zip(fishing, ages, strict=True):
        rows = _with_errors(fleet.catch, data)
        catch = rows["value"].fillna(0.0).clip(lower=0)
        numbers = scaled(shares, 0 * weights + 1 if fleet.catch_in_numbers else weights, catch)
        factors = (numbers.sum(axis=1, min_count=1) / shares.sum(axis=1)).dropna()
        if ((factors - 1).abs() < 0.1).all():
            numbers = shares
        else:
            raw.notes.append(f"Age compositions of '{fleet.name}' were scaled to its catch.")
        if fleet.catch_in_numbers:
            known = shares if shares.notna().to_numpy().any() else pooled
            each = (known * weights).sum(axis=1, min_count=1) / known.sum(axis=1)
            if len(unaged := catch.index[(catch > 0) & shares.isna().all(axis=1)]):
                raw.notes.append(
                    f"'{fleet.name}' has a catch in numbers but no ages in {spans(unaged)}. It was "
                    "turned into tonnes with the mean weight of the nearest aged catches."
                )
            catch = (catch * each.interpolate(limit_direction="both")).mask(catch == 0, 0.0)
        precision = pd.DataFrame({"cv": rows["cv"], "sample_size": sizes})
        fleets.append(Fleet(fleet.name, numbers, weights, catch, precision=precision))
    add_modelled_catch(raw, fleets, source)


def _add_survey(
    raw: RawStock, fleet: DataFleet, data: DataFile, weights: pd.DataFrame, source: str
) -> None:
    rows, unit = _with_errors(fleet.index, data), fleet.index_unit
    index = rows["value"]
    shares, sizes = _ages(fleet, data, raw.notes if fleet.kind == SURVEY else [])
    aged = fleet.kind == SURVEY and bool(fleet.samples) and unit in (_NUMBERS, _BIOMASS)
    recruits = unit == _RECRUITS and data.ages[0] == 0
    if (
        not fleet.index
        or fleet.kind in (BYCATCH, PREDATOR)
        or not (aged or recruits or unit in (_BIOMASS, _SSB))
    ):
        cause = f"its index has unit {unit}, which is no measure of the stock here"
        if unit == _NUMBERS:
            cause = "its index counts fish of unknown ages"
        raw.warnings.append(
            f"'{fleet.name}' was not used: {cause if fleet.index else 'it has no index'}."
        )
        return
    timing = float(np.mean(fleet.times))
    if np.ptp(fleet.times) > 0.1:
        raw.notes.append(f"'{fleet.name}' is taken in different months; their mean is used.")
    cv = rows["cv"] / index if fleet.index_is_normal else rows["cv"]
    survey = RawSurvey(
        fleet.name, Grid(index.to_frame(-1), source), "ssb", timing, cv.to_frame("cv")
    )
    if aged:
        numbers = scaled(shares, weights if unit == _BIOMASS else 0 * weights + 1, index)
        survey.grid, survey.measures = Grid(numbers, source, plus_group=True), "numbers"
        survey.precision = pd.DataFrame({"cv": cv, "sample_size": sizes})
        if unpaired := set(fleet.index) ^ set(fleet.samples):
            (raw.warnings if 2 * len(unpaired) > len(fleet.index) else raw.notes).append(
                f"'{fleet.name}' lacks either its index or its ages in {spans(unpaired)}; "
                "those years were not used."
            )
    elif recruits:
        survey.grid, survey.measures = Grid(index.to_frame(0), source, plus_group=False), "numbers"
        survey.timing = 0.0
        raw.notes.append(f"'{fleet.name}' is used as an index of recruits at age 0.")
    else:
        if unit == _BIOMASS:
            survey.measures = "total_biomass" if fleet.kind == SURVEY else "exploitable_biomass"
        raw.notes.append(f"'{fleet.name}' is used as an index of {survey.measures}, with no ages.")
    raw.surveys.append(survey)
