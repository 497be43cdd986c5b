"""What every stock reader does last: convert units, and refuse data that cannot be right."""

from dataclasses import replace

import numpy as np
import pandas as pd

from yearclass.errors import InputError, spans
from yearclass.io.text import fold, sha256
from yearclass.stock.raw import EVERY_YEAR, RawStock
from yearclass.stock.record import MAX_AGE, MAX_AGES, MAX_SURVEYS, MAX_YEARS, Stock, Survey
from yearclass.stock.screening import screen
from yearclass.stock.settings import KILOGRAMS, THOUSANDS, TONNES, Units
from yearclass.stock.units import check_units

_ZEROS_MEAN_NO_SURVEY = 3
_OPTIONAL = ("landed_share", "landings_weights", "discard_weights")


def finish(raw: RawStock, units: Units) -> Stock:
    _match_ages(raw)
    _check_shapes(raw)
    tables = _checked_values(raw)
    tables["catch_numbers"] *= THOUSANDS[units.numbers]
    for name in (name for name in tables if name.endswith("weights")):
        tables[name] *= KILOGRAMS[units.weights]
    total = tables.pop("catch_total").iloc[:, 0] if "catch_total" in tables else None
    if total is not None:
        total = total.dropna().rename("tonnes") * TONNES[units.catch]
        if total.empty:
            raw.notes.append(f"{raw.tables['catch_total'].source}: holds no values.")
            total = None
    check_units(raw, tables, total, units)
    surveys = _surveys(raw)
    plus_group = _plus_group(
        raw, tables["catch_numbers"], tables.get("catch_weights", tables["weights"])
    )
    stock = Stock(
        name=raw.name,
        catch_numbers=tables["catch_numbers"],
        weights=tables["weights"],
        maturity=tables["maturity"],
        surveys=surveys,
        catch_total=total,
        catch_weights=tables.get("catch_weights"),
        natural_mortality=tables.get("natural_mortality"),
        f_before_spawning=tables.get("f_before_spawning"),
        m_before_spawning=tables.get("m_before_spawning"),
        covariates=raw.covariates,
        fbar_ages=raw.fbar_ages,
        simulated=raw.simulated,
        notes=tuple(raw.notes),
        files={path.name: sha256(path) for path in raw.files},
        landed_share=tables.get("landed_share"),
        landings_weights=tables.get("landings_weights"),
        discard_weights=tables.get("discard_weights"),
        catch_precision=_known(raw.catch_precision),
        plus_group=plus_group,
        sources={
            name: grid.file
            for name, grid in raw.tables.items()
            if name in tables or total is not None
        }
        | {
            f"survey {s.name}": s.grid.file
            for s in raw.surveys
            if s.name in [k.name for k in surveys]
        },
    )
    return replace(stock, warnings=(*raw.warnings, *screen(stock)))


def _known(precision: pd.DataFrame | None) -> pd.DataFrame | None:
    known = pd.DataFrame() if precision is None else precision.where(precision > 0).astype(float)
    return (
        None if known.isna().to_numpy().all() else known.dropna(how="all").dropna(how="all", axis=1)
    )


def _plus_group(raw: RawStock, catch: pd.DataFrame, weights: pd.DataFrame) -> int | None:
    """The group's plus group, or a younger one that many years of the catch stop at."""
    caught = catch[(catch > 0).any(axis=1)]
    last = (caught > 0).iloc[:, ::-1].idxmax(axis=1)
    tonnes = (caught * weights.reindex_like(caught)).fillna(0.0)
    shares = tonnes.div(tonnes.sum(axis=1), axis=0)
    for age in catch.columns[2:-1]:
        years = last.index[last == age]
        in_a_run = len(years) >= 5 and np.mean(np.diff(years) == 1) > 0.8
        if (
            in_a_run
            and shares.loc[years, age].median() > 0.02
            and age < (raw.plus_group or MAX_AGE)
        ):
            raw.notes.append(
                f"In {spans(years)} the catch stops at age {age}, which is then a plus group. It is "
                "taken as the plus group in all years."
            )
            return int(age)
    return raw.plus_group


def _match_ages(raw: RawStock) -> None:
    """Cut biology to the catch's ages, or extend it to a few that it lacks."""
    catch = raw.tables["catch_numbers"].values
    ages = catch.columns
    for name, grid in list(raw.tables.items()):
        if grid.values.index[0] == EVERY_YEAR:
            grid.values = grid.values.iloc[[0] * len(catch)].set_axis(catch.index)
        own = grid.values.columns
        extra, lacking = own.difference(ages), ages.difference(own)
        if name == "catch_total" or not (len(extra) or len(lacking)):
            continue
        shifted = len(lacking) and len(extra) and len(own) == len(ages)
        if shifted or 3 * len(lacking) > len(ages) or len(own) < 2 or np.any(np.diff(own) != 1):
            if name in _OPTIONAL:
                raw.warnings.append(
                    f"{raw.tables.pop(name).source}: its ages are not the catch's; not used."
                )
            continue
        values = grid.values.reindex(columns=ages, method="nearest")
        if name == "maturity" or name.endswith("weights"):
            step = (grid.values[own[0]] / grid.values[own[1]]).clip(upper=1.0).fillna(0.0)
            for age in lacking[lacking < own[0]]:
                values[age] *= step ** (own[0] - age)
        grid.values = values
        if len(extra):
            raw.notes.append(
                f"{grid.source}: age {spans(extra)} is not in the catch, and was not used."
            )
        if len(lacking):
            raw.warnings.append(
                f"{grid.source}: age {spans(lacking)} is missing. Older ages take the oldest given, and "
                "younger ones continue the first two (our assumption)."
            )


def _check_shapes(raw: RawStock) -> None:
    catch = raw.tables["catch_numbers"]
    years, ages = catch.values.index, list(catch.values.columns)
    if years[-1] - years[0] >= MAX_YEARS or len(ages) > MAX_AGES:
        raise InputError(
            f"{catch.source}: spans years {years[0]}-{years[-1]} and {len(ages)} ages; "
            f"the limits are {MAX_YEARS} years and {MAX_AGES} ages."
        )
    if len(raw.surveys) > MAX_SURVEYS:
        raise InputError(f"{raw.name}: has {len(raw.surveys)} surveys; the limit is {MAX_SURVEYS}.")
    for grid in (catch, *(survey.grid for survey in raw.surveys)):
        if np.any(np.diff(grid.values.columns) != 1):
            raise InputError(f"{grid.source}: the ages {spans(grid.values.columns)} have a gap.")
    for name, grid in raw.tables.items():
        if name != "catch_total" and list(grid.values.columns) != ages:
            raise InputError(
                f"{grid.source}: has ages {spans(grid.values.columns)}, but "
                f"{catch.source} has ages {spans(ages)}. They must match."
            )


def _checked_values(raw: RawStock) -> dict[str, pd.DataFrame]:
    """The tables, with negative catches as missing. Biology that is out of range is an error."""
    tables = {}
    catch = raw.tables["catch_numbers"].values
    for name, grid in raw.tables.items():
        values = grid.values
        if name in _OPTIONAL:
            values = values.mask((values < 0) | ((values > 1.001) & (name == "landed_share")))
            tables[name] = values.clip(upper=1.0 if name == "landed_share" else None).astype(float)
            continue
        if name == "catch_weights":
            values = values.mask((values < 0) & ~(catch.reindex_like(values) > 0))
        if name in ("catch_numbers", "catch_total"):
            if count := int((values < 0).to_numpy().sum()):
                raw.notes.append(f"{grid.source}: {count} negative values were read as missing.")
            values = values.mask(values < 0)
        grid.refuse(values < 0, "it cannot be negative. Leave the cell empty if it is unknown.")
        if name == "maturity" or name.endswith("before_spawning"):
            grid.refuse(values > 1.001, "a proportion from 0 to 1 is needed, not a percentage.")
            values = values.clip(upper=1.0)
        elif name == "natural_mortality":
            grid.refuse(values > 10, "M is a rate per year, of at most 10.")
        elif name.endswith("weights"):
            ratio = values / values.mask(values == 0).median()
            slipped = (ratio > 200) | ((ratio > 0) & (ratio < 1 / 200))
            grid.refuse(slipped, "that is far from this age's other years. Are g and kg mixed?")
        tables[name] = values.astype(float)
    tables["catch_numbers"] = tables["catch_numbers"].reindex(
        range(catch.index[0], catch.index[-1] + 1)
    )
    return tables


def _surveys(raw: RawStock) -> tuple[Survey, ...]:
    surveys: dict[str, Survey] = {}
    for survey in raw.surveys:
        values = survey.grid.values
        index = values.mask(values < 0).dropna(how="all").astype(float)
        blank = (index.fillna(0.0) == 0).all(axis=1) & (
            index.count(axis=1) >= _ZEROS_MEAN_NO_SURVEY
        )
        if blank.any() and not blank.all():
            raw.warnings.append(
                f"Survey '{survey.name}' is all zeros in {spans(index.index[blank])}. That is taken "
                "to mean no survey, and was left out."
            )
            raw.notes.append(
                f"Survey '{survey.name}': the zeros of {spans(index.index[blank])} were left out."
            )
            index = index[~blank]
        if fold(survey.name) in surveys:
            raise InputError(
                f"{survey.grid.source}: two surveys are named '{survey.name}'. Rename one."
            )
        if not (index > 0).to_numpy().any():
            raw.notes.append(f"Survey '{survey.name}' has no positive value and was left out.")
            continue
        surveys[fold(survey.name)] = Survey(
            survey.name,
            index,
            survey.measures,
            survey.timing,
            survey.grid.plus_group,
            _known(survey.precision),
        )
    return tuple(surveys[key] for key in sorted(surveys))
