"""Checks that a stock's numbers, weights and total catch are in the units stated."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from yearclass.errors import InputError, spans
from yearclass.stock.raw import RawStock
from yearclass.stock.settings import KILOGRAMS, THOUSANDS, TONNES, Units

_LARGEST_FISHERY_TONNES = 2e7

_UNIT_HINT = "State the files' units under [units] in the settings."


def check_units(
    raw: RawStock, tables: dict[str, pd.DataFrame], total: "pd.Series[float] | None", units: Units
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
        ratio = (tonnes / total).replace([0, np.inf], np.nan).dropna()
        _compare_with_total(
            raw, ratio, partial(_readings, units, float(total.mean()), weights.max().max())
        )
    elif tonnes.median() > _LARGEST_FISHERY_TONNES:
        raise InputError(
            f"{source}: numbers x weights give {tonnes.median():.3g} tonnes a year, more than any "
            f"fishery lands. Are weights in g, or numbers in individuals? {_UNIT_HINT}"
        )
    if total is None and units == Units():
        raw.notes.append(
            f"No total catch confirms the units. As thousands and kg, the mean catch is "
            f"{tonnes.mean():,.0f} tonnes. If that is wrong, set [units]."
        )
    if (heaviest := tables["weights"].max().max()) > 1000:
        raise InputError(
            f"{raw.tables['weights'].source}: the mean weight at age reaches {heaviest:g} kg. "
            f"Are weights in g? {_UNIT_HINT}"
        )


def _readings(units: Units, total: float, heaviest: float, ratio: float) -> str:
    """Every set of units under which the total agrees, each with the stock that it implies."""
    found = []
    for (numbers, n), (weights, w), (catch, c) in itertools.product(
        THOUSANDS.items(), KILOGRAMS.items(), TONNES.items()
    ):
        n, w, c = (
            n / THOUSANDS[units.numbers],
            w / KILOGRAMS[units.weights],
            c / TONNES[units.catch],
        )
        if (
            0.2 < ratio * n * w / c < 5
            and 0.002 < heaviest * w < 1000
            and total * c < _LARGEST_FISHERY_TONNES
        ):
            found.append(
                (
                    abs(math.log(total * c / 1e4)),
                    f'numbers = "{numbers}", weights = "{weights}", catch = "{catch}": a mean catch of '
                    f"{total * c:,.{0 if total * c >= 10 else 2}f} t, fish up to {heaviest * w:.3g} kg",
                )
            )
    return "".join(f"\n  {text}" for _, text in sorted(found))


def _compare_with_total(
    raw: RawStock, ratio: "pd.Series[float]", readings: Callable[[float], str]
) -> None:
    if ratio.empty:
        return
    grid, typical = raw.tables["catch_total"], float(ratio.median())
    if not 0.2 < typical < 5:
        causes = {
            3: "weights are in g, numbers in individuals, or the total in kilotonnes",
            6: "weights are in g, and the total in kilotonnes or numbers in individuals",
            -3: "numbers are in millions, or the total in kg",
        }
        cause = causes.get(round(np.log10(typical)), "one of the three is in another unit")
        raise InputError(
            f"{grid.source}: catch numbers x weights are about {typical:.3g} times the total "
            f"catch. This looks like a unit slip: {cause}. {_UNIT_HINT}"
            + (readings(typical) and f" These agree:{readings(typical)}")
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
