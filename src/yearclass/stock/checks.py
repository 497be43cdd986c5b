"""What every stock reader does last: convert units, and refuse data that cannot be right."""

import numpy as np
import pandas as pd

from yearclass.errors import InputError, spans
from yearclass.io.text import fold, sha256
from yearclass.stock.raw import RawStock
from yearclass.stock.record import MAX_AGES, MAX_SURVEYS, MAX_YEARS, Stock, Survey
from yearclass.stock.units import KILOGRAMS, THOUSANDS, TONNES, Units

_LARGEST_FISHERY_TONNES = 2e7
_UNIT_HINT = "State the files' units under [units] in the settings."


def finish(raw: RawStock, units: Units) -> Stock:
    _check_shapes(raw)
    tables = _checked_values(raw)
    tables["catch_numbers"] *= THOUSANDS[units.numbers]
    for name in {"weights", "catch_weights"} & tables.keys():
        tables[name] *= KILOGRAMS[units.weights]
    total = tables.pop("catch_total").iloc[:, 0] if "catch_total" in tables else None
    if total is not None:
        total = total.dropna().rename("tonnes") * TONNES[units.catch]
        if total.empty:
            raw.notes.append(f"{raw.tables['catch_total'].source}: holds no values.")
            total = None
    _check_units(raw, tables, total)
    return Stock(
        name=raw.name,
        catch_numbers=tables["catch_numbers"],
        weights=tables["weights"],
        maturity=tables["maturity"],
        surveys=_surveys(raw),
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


def _check_units(
    raw: RawStock, tables: dict[str, pd.DataFrame], total: "pd.Series[float] | None"
) -> None:
    name = "catch_weights" if "catch_weights" in tables else "weights"
    weights, source = tables[name], raw.tables[name].source
    ratio = (weights / tables["weights"]).replace([0, np.inf], np.nan).median().median()
    if ratio > 30 or ratio < 1 / 30:
        raise InputError(
            f"{source}: catch weights are about {ratio:.3g} times the stock weights in "
            f"{raw.tables['weights'].source}. Give both in the same unit."
        )
    numbers = tables["catch_numbers"]
    products = (numbers * weights.reindex_like(numbers)).mask(numbers == 0, 0.0)
    tonnes = products.sum(axis=1, skipna=False)
    if total is not None:
        _compare_with_total(raw, (tonnes / total).replace([0, np.inf], np.nan).dropna())
    elif tonnes.median() > _LARGEST_FISHERY_TONNES:
        raise InputError(
            f"{source}: numbers x weights give {tonnes.median():.3g} tonnes a year, more than any "
            f"fishery lands. Are weights in g, or numbers in individuals? {_UNIT_HINT}"
        )
    if (heaviest := tables["weights"].max().max()) > 1000:
        raise InputError(
            f"{raw.tables['weights'].source}: the mean weight at age reaches {heaviest:g} kg. "
            f"Are weights in g? {_UNIT_HINT}"
        )


def _compare_with_total(raw: RawStock, ratio: "pd.Series[float]") -> None:
    if ratio.empty:
        return
    grid, typical = raw.tables["catch_total"], float(ratio.median())
    if not 0.2 < typical < 5:
        causes = {
            3: "weights are in g, numbers in individuals, or the total in kilotonnes",
            6: "weights are in g and numbers in individuals",
            -3: "numbers are in millions, or the total in kg",
        }
        cause = causes.get(round(np.log10(typical)), "one of the three is in another unit")
        raise InputError(
            f"{grid.source}: catch numbers x weights are about {typical:.3g} times the total "
            f"catch. This looks like a unit slip: {cause}. {_UNIT_HINT}"
        )
    slipped = ((ratio > 5) | (ratio < 0.2)).reindex(grid.values.index, fill_value=False)
    grid.refuse(
        slipped.to_frame(),
        "catch numbers x weights of that year differ from it more than fivefold. "
        "Look for a unit slip in that year's rows.",
    )
    if len(apart := ratio[(ratio - 1).abs() > 0.1]):
        raw.notes.append(
            f"Catch numbers x weights differ from the total catch by over 10% in "
            f"{spans(apart.index)} (ratios {apart.min():.2f} to {apart.max():.2f})."
        )


def _surveys(raw: RawStock) -> tuple[Survey, ...]:
    surveys: dict[str, Survey] = {}
    for survey in raw.surveys:
        values = survey.grid.values
        index = values.mask(values < 0).dropna(how="all").astype(float)
        if fold(survey.name) in surveys:
            raise InputError(f"{survey.grid.source}: two surveys are named '{survey.name}'.")
        if not (index > 0).to_numpy().any():
            raw.notes.append(f"Survey '{survey.name}' has no positive value and was left out.")
            continue
        surveys[fold(survey.name)] = Survey(
            survey.name, index, survey.measures, survey.timing, survey.grid.plus_group
        )
    return tuple(surveys[key] for key in sorted(surveys))
