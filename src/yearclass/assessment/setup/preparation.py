"""From a stock as read to complete arrays on the model's years and ages. Every fill is noted."""

from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.assessment.settings import AssessmentSettings, SurveySettings
from yearclass.errors import InputError, spans, suggest
from yearclass.io.text import fold
from yearclass.stock.record import Stock, Survey
from yearclass.stock.settings import THOUSANDS

MIN_YEARS = 5
MIN_AGES = 3
MAX_CELLS = 4000
_POOLED_SHARE = 0.005


@dataclass
class Prepared:
    """Arrays are [year, age] in thousands and kg. Only catches and surveys hold NaN.

    `size` is the stock weight with zeros replaced, for the functions that need a logarithm.
    """

    years: Array
    ages: Array
    last_catch_year: int
    catch_numbers: Array
    catch_total: Array
    weights: Array
    size: Array
    catch_weights: Array
    maturity: Array
    natural_mortality: Array | None
    f_before_spawning: Array
    m_before_spawning: Array
    surveys: list[tuple[Survey, SurveySettings]]
    catch_precision: pd.DataFrame | None
    closed_years: tuple[int, ...] = ()
    notes: list[str] = field(default_factory=list)

    @property
    def catch_weight_shares(self) -> Array:
        """Each age's share of the catch by weight, averaged over years."""
        return _weight_shares(self.catch_numbers, self.catch_weights)


def prepare(stock: Stock, settings: AssessmentSettings) -> Prepared:
    notes: list[str] = []
    surveys = _chosen_surveys(stock, settings)
    years, last_catch_year = _years(stock, settings, surveys, notes)

    def filled(name: str, table: pd.DataFrame) -> Array:
        return _fill(f"{stock.name}: {name}", name, table, years, notes)

    catch_years = years[years <= last_catch_year]
    catch = stock.catch_numbers.reindex(catch_years).reindex(years).to_numpy()
    total = pd.Series(dtype=float) if stock.catch_total is None else stock.catch_total
    weights = filled("weights", _without_placeholders(stock.weights))
    tables = {"weights": weights, "catch_weights": weights}
    if stock.catch_weights is not None:
        tables["catch_weights"] = filled(
            "catch_weights", _without_placeholders(stock.catch_weights)
        )
    tables["maturity"] = filled("maturity", stock.maturity)
    if stock.natural_mortality is not None and "natural_mortality" not in settings.data.leave_out:
        tables["natural_mortality"] = filled("natural_mortality", stock.natural_mortality)
    for name in ("f_before_spawning", "m_before_spawning"):
        table, time = getattr(stock, name), settings.biology.spawning_time
        given = time is None and table is not None
        tables[name] = filled(name, table) if given else np.full(catch.shape, time or 0.0)
    if settings.biology.spawning_time is None and stock.m_before_spawning is None:
        notes.append("No spawning time is given, so SSB is that of 1 January.")

    ages = np.arange(stock.ages[0], _plus_group(stock, settings, catch, tables, notes) + 1)
    _check_size(stock, years, ages, catch)
    catch, tables = _pool(catch, tables, len(ages))
    prepared = Prepared(
        years=years,
        ages=ages,
        last_catch_year=last_catch_year,
        catch_numbers=catch,
        catch_total=total.reindex(catch_years).reindex(years).to_numpy(),
        weights=tables["weights"],
        size=_positive_size(stock.name, tables["weights"], ages, notes),
        catch_weights=tables["catch_weights"],
        maturity=tables["maturity"],
        natural_mortality=tables.get("natural_mortality"),
        f_before_spawning=tables["f_before_spawning"],
        m_before_spawning=tables["m_before_spawning"],
        surveys=[],
        catch_precision=stock.catch_precision,
        notes=notes,
    )
    prepared.closed_years = _closed_years(prepared, settings)
    if not (prepared.maturity * prepared.weights)[:, ages > 0].any(axis=1).all():
        raise InputError(f"{stock.name}: maturity: in some years no age above 0 is mature.")
    for survey, chosen in surveys:
        if aligned := _align_survey(survey, chosen, prepared, settings):
            prepared.surveys.append((aligned, chosen))
    return prepared


def _closed_years(stock: Prepared, settings: AssessmentSettings) -> tuple[int, ...]:
    """Years in which neither the total nor any age has a catch, and one of them says so."""
    catches = np.column_stack([stock.catch_total, stock.catch_numbers])
    caught = (catches > 0).any(axis=1)
    if (chosen := settings.fishing.closed_years) is not None:
        if wrong := set(chosen) & set(stock.years[caught]):
            raise settings.fail(
                ("fishing", "closed_years"), f"there are catches in {spans(wrong)}."
            )
        return chosen
    says_none = (stock.catch_total == 0) | (stock.catch_numbers == 0).all(axis=1)
    if closed := tuple(stock.years[says_none & ~caught].tolist()):
        stock.notes.append(
            f"The catch is zero in {spans(closed)}, so the fishery is taken as closed, with F = 0. "
            "If the catch is unknown instead, leave those cells empty."
        )
    return closed


def _chosen_surveys(
    stock: Stock, settings: AssessmentSettings
) -> list[tuple[Survey, SurveySettings]]:
    names = [survey.name for survey in stock.surveys]
    for name in settings.surveys:
        if fold(name) not in map(fold, names):
            cause = f"the stock has no such survey. {suggest(name, names)}"
            raise settings.fail(("surveys", name), cause)
    chosen = {fold(name): value for name, value in settings.surveys.items()}
    pairs = [(s, chosen.get(fold(s.name), SurveySettings())) for s in stock.surveys]
    return [(survey, options) for survey, options in pairs if not options.leave_out]


def _years(
    stock: Stock,
    settings: AssessmentSettings,
    surveys: list[tuple[Survey, SurveySettings]],
    notes: list[str],
) -> tuple[Array, int]:
    first, last = stock.years
    total = stock.catch_total
    while total is not None and last + 1 in total.index:
        last += 1
    aged = stock.catch_numbers.dropna(how="all").index[-1:].max()
    beyond = any(last + 1 in survey.index.index for survey, _ in surveys)
    if wanted := settings.data.years:
        if wanted[0] < first or wanted[1] > last + beyond:
            raise settings.fail(("data", "years"), f"the data cover {first}-{last + beyond}.")
        first, last, beyond = wanted[0], min(wanted[1], last), wanted[1] > last
    if last > aged:
        notes.append(
            f"{spans(range(aged + 1, last + 1))}: the catch has a total but no ages, and is fitted as that."
        )
    if total is not None and len(later := total.index[total.index > last]) and not wanted:
        notes.append(f"The total catch of {spans(later)} follows a gap, and was not used.")
    if beyond:
        notes.append(f"{last + 1} has a survey but no catch: its F and catch are predictions.")
    return np.arange(first, last + beyond + 1), last


def _without_placeholders(weights: pd.DataFrame) -> pd.DataFrame:
    """A zero weight marks an age that was not sampled, unless that age never has a weight."""
    return weights.mask((weights == 0) & (weights > 0).any())


def _fill(place: str, name: str, table: pd.DataFrame, years: Array, notes: list[str]) -> Array:
    """Interpolate each age over years. Refuses a table that misses much of the period."""
    known = table.dropna(how="all").index
    absent = [year for year in years if year not in known]
    if len(absent) > max(1, len(years) // 5):
        raise InputError(
            f"{place}: there are no values for {spans(absent)}. Add them, or narrow the period "
            "with years under [data] in the settings."
        )
    if empty := [age for age in table if table[age].isna().all()]:
        raise InputError(f"{place}: there are no values for age {spans(empty)}.")
    if (gaps := table.reindex(years).isna()).to_numpy().any():
        notes.append(
            f"{name}: {gaps.to_numpy().sum()} missing or unsampled values (ages "
            f"{spans(table.columns[gaps.any()])}; {spans(years[gaps.any(axis=1)])}) were "
            "filled from the same age's nearest years."
        )
    columns = (table[age].dropna() for age in table)
    return np.column_stack([np.interp(years, column.index, column) for column in columns])


def _weight_shares(catch: Array, weights: Array) -> Array:
    tonnes = np.nan_to_num(catch * weights)
    tonnes = tonnes[tonnes.sum(axis=1) > 0]
    return cast(
        Array, (tonnes / tonnes.sum(axis=1, keepdims=True)).sum(axis=0) / max(len(tonnes), 1)
    )


def _plus_group(
    stock: Stock,
    settings: AssessmentSettings,
    catch: Array,
    tables: dict[str, Array],
    notes: list[str],
) -> int:
    """The oldest ages are pooled until they make up 0.5% of the catch by weight."""
    youngest, oldest = stock.ages
    if (chosen := settings.data.plus_group) is not None:
        if not youngest + MIN_AGES - 1 <= chosen <= oldest:
            cause = f"it must be from {youngest + MIN_AGES - 1} to {oldest}."
            raise settings.fail(("data", "plus_group"), cause)
        return chosen
    if stock.plus_group is not None and youngest + MIN_AGES - 1 <= stock.plus_group <= oldest:
        return stock.plus_group
    at_least = np.cumsum(_weight_shares(catch, tables["catch_weights"])[::-1])
    age = min(oldest, max(youngest + int((at_least >= _POOLED_SHARE).sum()) - 1, youngest + 3))
    if age < oldest:
        notes.append(
            f"Ages {age}-{oldest} were pooled as {age}+, since older fish are under 0.5% of the "
            "catch by weight. Set plus_group under [data] to change this."
        )
    return age


def _check_size(stock: Stock, years: Array, ages: Array, catch: Array) -> None:
    aged_years = int((np.nan_to_num(catch).sum(axis=1) > 0).sum())
    if len(years) < MIN_YEARS or len(ages) < MIN_AGES or ages[0] > len(years) - 3:
        raise InputError(
            f"{stock.name}: has {len(years)} years and ages {spans(ages)}. An assessment needs "
            f"{MIN_AGES} ages, {MIN_YEARS} years, and 3 years more than the recruitment age."
        )
    if aged_years == 0:
        raise InputError(f"{stock.name}: catch_numbers has no positive value in {spans(years)}.")
    if len(years) * len(ages) > MAX_CELLS:
        raise InputError(
            f"{stock.name}: {len(years)} years x {len(ages)} ages is over the limit of "
            f"{MAX_CELLS} cells. Set years or plus_group under [data]."
        )


def _pool(catch: Array, tables: dict[str, Array], count: int) -> tuple[Array, dict[str, Array]]:
    """Sum the oldest catches, and average their biology with the catch numbers as weights."""
    if count == catch.shape[1]:
        return catch, tables
    oldest = catch[:, count - 1 :]
    weight = np.nan_to_num(oldest)
    weight[weight.sum(axis=1) == 0, 0] = 1.0
    pooled = {
        name: np.column_stack(
            [values[:, : count - 1], np.average(values[:, count - 1 :], axis=1, weights=weight)]
        )
        for name, values in tables.items()
    }
    total = np.where(np.isnan(oldest[:, 0]), np.nan, np.nansum(oldest, axis=1))
    return np.column_stack([catch[:, : count - 1], total]), pooled


def _positive_size(name: str, weights: Array, ages: Array, notes: list[str]) -> Array:
    size = weights.copy()
    if not size[:, -1].all():
        raise InputError(f"{name}: weights: the oldest age has no weight above zero.")
    for column in np.flatnonzero(~size.all(axis=0))[::-1]:
        size[:, column] = size[:, column + 1] / 4
        notes.append(
            f"Age {ages[column]} has no stock weight. For growth and M only, it is given a "
            "quarter of the next age's."
        )
    return size


def _align_survey(
    survey: Survey, chosen: SurveySettings, stock: Prepared, settings: AssessmentSettings
) -> Survey | None:
    """The survey on the model's years and ages, with its timing and plus group settled."""
    name, notes = f"Survey '{survey.name}'", stock.notes
    index = survey.index.loc[slice(*chosen.years)] if chosen.years else survey.index
    if (outside := set(index.index) - set(stock.years)) and not settings.data.years:
        notes.append(f"{name}: {spans(outside)} lie outside the catch years and were not used.")
    index = index.reindex(stock.years) * THOUSANDS[chosen.unit or "thousands"]
    measures = chosen.measures or survey.measures
    if (measures == "numbers") != (survey.measures == "numbers"):
        cause = f"the file gives {survey.measures}; only kinds of biomass can be exchanged."
        raise settings.fail(("surveys", survey.name, "measures"), cause)
    if measures != "numbers" and chosen.unit:
        cause = "a biomass index takes no unit of numbers. Give it in tonnes."
        raise settings.fail(("surveys", survey.name, "unit"), cause)
    plus_group = False
    if measures == "numbers":
        index, plus_group = _align_ages(name, index, survey, chosen, stock)
    if (index > 0).any(axis=1).sum() < 2:
        notes.append(f"{name} has fewer than two years of data here and was not used.")
        return None
    timing = survey.timing if chosen.timing is None else chosen.timing
    if timing is None:
        timing = 0.5
        if measures != "ssb":
            notes.append(f"{name} has no timing, so mid-year is assumed. Set it in the settings.")
    rows = index.dropna(how="all").index
    index = index.loc[rows[0] : rows[-1]]
    return replace(survey, index=index, measures=measures, timing=timing, plus_group=plus_group)


def _align_ages(
    name: str, index: pd.DataFrame, survey: Survey, chosen: SurveySettings, stock: Prepared
) -> tuple[pd.DataFrame, bool]:
    youngest, oldest = stock.ages[[0, -1]]
    last = index.columns[-1]
    if chosen.ages:
        index = index.loc[:, chosen.ages[0] : chosen.ages[1]]
    if len(index.columns) and index.columns[-1] > oldest:
        older = index.loc[:, oldest:]
        whole = index.columns[0] <= oldest
        index = index.loc[:, : oldest - 1].copy()
        index[oldest] = older.sum(axis=1).where(older.iloc[:, 0].notna() & whole)
        last = oldest
    seen = [age for age in index if age >= youngest and (index[age] > 0).any()]
    kept = range(min(seen), max(seen) + 1) if seen else range(0)
    if dropped := set(index.columns) - set(kept):
        stock.notes.append(
            f"{name}: age {spans(dropped)} is outside the stock's ages or never seen; not used."
        )
    index = index[list(kept)]
    if not kept or kept[-1] == oldest:
        return index, False
    declared = survey.plus_group if chosen.plus_group is None else chosen.plus_group
    if chosen.plus_group is None and kept[-1] != last:
        return index, False
    if declared is None and len(kept) > 1:
        declared = _piles_up(index.to_numpy())
        reading = "a plus group, as fish pile up in it" if declared else "a single age"
        stock.notes.append(
            f"{name}: its oldest age, {kept[-1]}, is read as {reading}. "
            "Set plus_group in the settings if that is wrong."
        )
    return index, bool(declared)


def _piles_up(index: Array) -> bool:
    """Whether apparent survival into the last age is over 1.5 times that of the step before."""
    if index.shape[1] < 3:
        return False
    logs = np.log(np.where(index > 0, index, np.nan))
    before, last = pd.DataFrame(logs[1:, -2:] - logs[:-1, -3:-1]).mean()
    # The youngest age is often less catchable, so its step says little about survival.
    return bool(before < 0 and last - before > np.log(1.5) and (index.shape[1] > 3 or last > 0))
