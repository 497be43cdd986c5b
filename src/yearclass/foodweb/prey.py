"""The prey stock from a saved assessment, with its draws."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from yearclass.arrays import Array
from yearclass.assessment.api import usable_fit
from yearclass.assessment.projection.drivers import recent_rows
from yearclass.assessment.projection.equilibrium import Equilibrium
from yearclass.assessment.projection.settings import Future
from yearclass.assessment.record import Fitted
from yearclass.foodweb.settings import Herring

_DRAWS = 2000
_UNFISHED_M = 1e-9


class Prey(NamedTuple):
    """By the names of the settings under [herring]. `draws` are of the uncertain ones."""

    values: dict[str, Array]
    draws: dict[str, Array]
    fit: Fitted


def read_prey(folder: Path, seed: int) -> Prey:
    """Recent biology and selectivity, and the numbers of the last year with catches.

    The food web starts at age 1. A stock's age 0 is folded into its recruitment, and any ages
    before its first are added as immature fish that neither die nor are caught.
    """
    fit = usable_fit(folder, allow_unconverged=False)
    worlds, stock = fit.worlds(_DRAWS, np.random.default_rng(seed)), fit.design.stock
    steady, p, first = Equilibrium(worlds, Future()), worlds.p, int(stock.ages[0])
    last, known = stock.last_catch_year - int(stock.years[0]), steady.conditions
    numbers = np.exp(worlds.states().log_numbers[:, last])
    per_tonne = (p["eggs"] / p["ssb"])[:, recent_rows(last, Future())].mean(axis=1)
    slope = p["egg_survival"] / 1000 * per_tonne
    crowding = slope / p["max_recruits"] / np.where(worlds.ricker, math.e, 1.0)
    slope = slope * steady.productivity
    if first == 0:
        slope = slope * np.exp(
            -steady.natural[:, 0] - steady.recent_fbar * steady.selectivity[:, 0]
        )

    def from_age_1(values: Array, before: Array | float) -> Array:
        earlier = np.broadcast_to(before, (*values.shape[:-1], max(first - 1, 0)))
        return np.concatenate([earlier, values[..., int(first == 0) :]], axis=-1)

    draws = {
        "initial": from_age_1(numbers, numbers[:, :1]),
        "selectivity": from_age_1(steady.selectivity, 0.0),
        "mortality_at_age": from_age_1(steady.natural, _UNFISHED_M),
        "ricker_slope": slope,
        "ricker_crowding": crowding,
        "beverton_holt": 1.0 - worlds.ricker,
    }
    likelier = worlds.ricker == (worlds.ricker.mean() > 0.5)
    values = {name: np.median(each[likelier], axis=0) for name, each in draws.items()}
    values |= {
        "weight": from_age_1(np.maximum(known.weights, 1e-9), 1e-9),
        "maturity": from_age_1(known.maturity, 0.0),
        "natural_mortality": np.array(1.0),
        "plus_group": np.array(1.0),
        "ricker_variance": np.array(0.0),
        "m_before_spawning": np.array(known.m_before_spawning.mean()),
        "f_before_spawning": np.array(known.f_before_spawning.mean()),
        "fishing_mortality": np.array(np.median(steady.recent_fbar)),
    }
    bothnia = Herring()
    tonnes, abundance = (
        np.dot(bothnia.eaten_per_seal, bothnia.weight),
        values["initial"] * (values["weight"] > 1e-9),
    )
    values["eaten_per_seal"] = abundance * tonnes / (abundance @ values["weight"])
    return Prey(values, draws, fit)
