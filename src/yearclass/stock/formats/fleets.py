"""Several fleets, or landings and discards, as one catch."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import pandas as pd

from yearclass.errors import InputError, spans
from yearclass.stock.raw import Grid, RawStock
from yearclass.stock.record import AGE_TABLES

MINOR_SHARE = 0.25
"""A year's ages are raised to its whole catch if fleets without ages took at most this share."""


class Fleet(NamedTuple):
    """`numbers` [year, age] are NaN in years without ages. `tonnes` is the fleet's whole catch."""

    name: str
    numbers: pd.DataFrame
    weights: pd.DataFrame
    tonnes: pd.Series
    discarded: bool = False
    precision: pd.DataFrame | None = None


def fleet_of(
    name: str, numbers: pd.DataFrame, weights: pd.DataFrame, *, discarded: bool = False
) -> Fleet:
    """A fleet that is given as numbers caught."""
    numbers = numbers.mask(numbers < 0)
    weights = weights.mask(weights < 0).reindex_like(numbers)
    tonnes = (numbers * weights).mask(numbers == 0, 0.0).sum(axis=1, min_count=1)
    return Fleet(name, numbers, weights, tonnes, discarded)


def scaled(shares: pd.DataFrame, weights: pd.DataFrame, tonnes: pd.Series) -> pd.DataFrame:
    """Numbers with these age compositions that weigh `tonnes`."""
    shares = shares.reindex(tonnes.index)
    implied = (
        (shares * weights.reindex(tonnes.index)).mask(shares == 0, 0.0).sum(axis=1, skipna=False)
    )
    return shares.mul(tonnes / implied.where(implied > 0), axis=0)


def _sum(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """NaN only where every table has it."""
    return reduce(lambda one, other: one.add(other, fill_value=0), tables)


def _mean_weights(fleets: list[Fleet]) -> pd.DataFrame:
    """Weighted by the numbers caught. Where none were, the plain mean of those given."""
    known = [fleet.weights.where(fleet.weights > 0) for fleet in fleets]
    counts = [fleet.numbers.where(w.notna()) for fleet, w in zip(fleets, known, strict=True)]
    weighted = _sum(n * w for n, w in zip(counts, known, strict=True)) / _sum(counts)
    plain = _sum(known) / _sum(w.notna() * 1.0 for w in known)
    return weighted.where(weighted > 0, plain).fillna(0.0)


def add_fleets(raw: RawStock, fleets: list[Fleet], source: str) -> pd.Series:
    """Set the catch numbers, their weights and the landed share. Returns the total in tonnes."""
    years = pd.RangeIndex(
        min(f.numbers.index[0] for f in fleets), max(f.numbers.index[-1] for f in fleets) + 1
    )
    for fleet in fleets:
        if list(fleet.numbers.columns) != list(fleets[0].numbers.columns):
            raise InputError(
                f"{source}: '{fleet.name}' and '{fleets[0].name}' have different ages."
            )
        if absent := set(years) - set(fleet.numbers.index):
            raw.warnings.append(
                f"'{fleet.name}' has no catch for {spans(absent)}, which is counted as none."
            )
    tonnes = pd.concat([f.tonnes.reindex(years, fill_value=0.0) for f in fleets], axis=1)
    aged = pd.concat([f.numbers.reindex(years).notna().any(axis=1) for f in fleets], axis=1)
    total = tonnes.sum(axis=1, skipna=False)
    unaged = tonnes.mask(aged.to_numpy(), 0.0).sum(axis=1, skipna=False)
    share = (unaged / total).mask(total == 0, 0.0)
    numbers = _sum(fleet.numbers for fleet in fleets).reindex(years)
    caught = numbers.div((1 - share).where(share <= MINOR_SHARE), axis=0)
    caught.loc[total == 0] = 0.0
    if len(raised := share[(share > 0) & (share <= MINOR_SHARE)]):
        raw.notes.append(
            f"In {spans(raised.index)}, up to {raised.max():.1%} of the catch has no ages. The "
            "other fleets' ages were raised to the whole catch."
        )
    if len(lost := years[caught.isna().all(axis=1) & (numbers > 0).any(axis=1)]):
        raw.warnings.append(
            f"In {spans(lost)}, over {MINOR_SHARE:.0%} of the catch has no ages, or an unknown "
            "part. The other fleets' ages were not used there."
        )
    if len(fleets) > 1:
        raw.notes.append(f"Summed as one catch: {', '.join(fleet.name for fleet in fleets)}.")
    raw.tables["catch_numbers"] = Grid(caught, source)
    raw.tables["catch_weights"] = Grid(_mean_weights(fleets).reindex(years), source)
    landed, thrown = ([f for f in fleets if f.discarded == kind] for kind in (False, True))
    if landed and thrown:
        share = _sum(fleet.numbers for fleet in landed).reindex(years) / numbers
        raw.tables["landed_share"] = Grid(share, source)
        raw.tables["landings_weights"] = Grid(_mean_weights(landed), source)
        raw.tables["discard_weights"] = Grid(_mean_weights(thrown), source)
    raw.catch_precision = _joint_precision(fleets, tonnes.div(total, axis=0))
    return total


def _joint_precision(fleets: list[Fleet], shares: pd.DataFrame) -> pd.DataFrame | None:
    """The CV and the sample size of a sum of independent fleets, by their shares of the catch."""
    if any(fleet.precision is None for fleet in fleets):
        return None
    variances = []
    for fleet, (_, share) in zip(fleets, shares.items(), strict=True):
        own = pd.DataFrame(fleet.precision).reindex(shares.index)
        own = own.where(own > 0)
        own = pd.DataFrame({"cv": own["cv"] ** 2, "sample_size": 1 / own["sample_size"]})
        variances.append(own.mul(share.where(share > 0) ** 2, axis=0))
    joint = _sum(variances)
    return pd.DataFrame({"cv": joint["cv"] ** 0.5, "sample_size": 1 / joint["sample_size"]})


def add_modelled_catch(raw: RawStock, fleets: list[Fleet], source: str) -> None:
    """The catch of a program that fits totals and compositions, from the first year with ages."""
    total = add_fleets(raw, fleets, source)
    numbers = raw.tables["catch_numbers"].values
    if numbers.empty or not (aged := (numbers > 0).any(axis=1)).any():
        raise InputError(
            f"{source}: no year has ages for most of its catch, and an age-structured model needs "
            "them. Add the fleets' age compositions, or give the stock as tables."
        )
    first = aged.idxmax()
    if len(early := total.index[(total.index < first) & (total > 0)]):
        raw.notes.append(f"Catches of {spans(early)}, before the first ages, were not used.")
    raw.tables["catch_numbers"].values = numbers.loc[first:]
    raw.tables["catch_total"] = Grid(total.loc[first:].to_frame(-1), source)


def add_maturity(raw: RawStock, output: pd.DataFrame, weights: pd.DataFrame, source: str) -> None:
    """Maturity from spawning output per fish, which may be in kg, in female kg or in eggs."""
    ratio = (output / weights.where(weights > 0)).mask(output == 0, 0.0)
    top = float(ratio.median().max())
    if not top > 0:
        raise InputError(f"{source}: no age has any spawning output.")
    if not 0.8 <= top <= 1.02:
        ratio /= top
        raw.warnings.append(
            f"{source}: spawning output reaches {top:.3g} per kg, so it is fecundity or female "
            "biomass, not maturity x weight. It was scaled to make the most fecund age fully "
            "mature, and SSB is in tonnes of both sexes. To give maturity itself, set maturity "
            "under [files]."
        )
    if (ratio > 1.02).to_numpy().any():
        raw.notes.append(
            f"{source}: maturity above 1 (up to {ratio.max().max():.2f}) was set to 1."
        )
    raw.tables["maturity"] = Grid(ratio.clip(upper=1.0), source)


def assemble_catch(raw: RawStock, grids: dict[str, list[Grid]]) -> None:
    """Set the tables from files, which may give the catch by fleet, or as landings and discards."""
    raw.tables |= {
        name: kind[0] for name, kind in grids.items() if name in (*AGE_TABLES, "catch_total")
    }
    numbers, weights = grids.get("catch_numbers", []), grids.get("catch_weights", [])
    if len(numbers) > 1:
        if len(weights) != len(numbers):
            raise InputError(
                f"{numbers[0].source}: each fleet's numbers need a file of its weights."
            )
        fleets = [
            fleet_of(n.file, n.values, w.values) for n, w in zip(numbers, weights, strict=True)
        ]
        add_fleets(raw, fleets, " + ".join(grid.file for grid in numbers))
    elif not numbers and "landings_numbers" in grids:
        _add_landings_and_discards(raw, {name: kind[0] for name, kind in grids.items()})
    elif "discard_numbers" in grids and numbers:
        raw.warnings.append(
            f"{numbers[0].file} is taken as the whole catch, so {grids['discard_numbers'][0].file} "
            "was not added to it. If it holds only landings, name it lanum."
        )
    if "catch_weights" not in raw.tables and (landed := raw.tables.get("landings_weights")):
        raw.tables["catch_weights"] = replace(landed)
        if {"landed_share", "discard_weights"} <= raw.tables.keys():
            share, thrown = raw.tables["landed_share"].values, raw.tables["discard_weights"].values
            raw.tables["catch_weights"].values = share * landed.values + (1 - share) * thrown
        raw.notes.append(
            "There are no catch weights, so they follow from those of the landings and any discards."
        )


def _add_landings_and_discards(raw: RawStock, grids: dict[str, Grid]) -> None:
    fleets = []
    for part in ("landings", "discard"):
        if (numbers := grids.get(f"{part}_numbers")) is None:
            raw.notes.append("There are landings but no discards, so the landings are the catch.")
            continue
        weights = grids.get(f"{part}_weights", grids.get("catch_weights"))
        if weights is None:
            raise InputError(
                f"{numbers.source}: its mean weights are missing. Add a file of {part} weights."
            )
        fleets.append(
            fleet_of(numbers.file, numbers.values, weights.values, discarded=part == "discard")
        )
    add_fleets(raw, fleets, " + ".join(fleet.name for fleet in fleets))
    if "catch_total" not in grids and (landed := grids.get("landings_total")):
        total = landed.values[-1]
        if "discard_total" in grids:
            total = total + grids["discard_total"].values[-1]
        elif len(fleets) > 1:  # As a ratio, which needs no units.
            total = total * (1 + fleets[1].tonnes / fleets[0].tonnes)
        raw.tables["catch_total"] = Grid(total.to_frame(-1), landed.source)
