"""The tables of the syndrome model."""

import numpy as np
import pandas as pd

from yearclass.ems import model
from yearclass.ems.checks import mixed_p_values
from yearclass.ems.fitting import QUANTITIES
from yearclass.ems.prediction import FIGURE_2, forecast, predict_eggs
from yearclass.ems.record import SyndromeFit
from yearclass.inference.summaries import estimates, stack

_CURVE_FEMALES = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


def tables_of(fit: SyndromeFit) -> dict[str, pd.DataFrame]:
    records, draws = fit.records, fit.run.draws
    random = np.random.default_rng([fit.settings.seed, 2])
    labels = {
        "year": np.repeat(records.years, len(fit.rivers)),
        "river": fit.rivers * len(records.years),
    }
    mortality = stack(
        estimates(draws[name], "proportion", **labels, quantity=name) for name in QUANTITIES
    )
    kinds = records.cells[["year", "river", "kind"]].rename(columns={"kind": "data"})
    mortality = mortality.merge(kinds, how="left").fillna({"data": "none"})
    mortality["severity_measured"] = mortality["year"].isin(np.array(records.years)[fit.informed])
    year = records.years[-1] + 1
    next_year = forecast(draws, model.yearly_scores(records, [year])[0], fit.informed, random)
    tables = {
        "mortality": mortality,
        "forecast": estimates(
            np.column_stack([next_year[n] for n in QUANTITIES]),
            "proportion",
            year=year,
            quantity=QUANTITIES,
        ),
        "p_values": mixed_p_values(records, fit.data, fit.run.thinned(500), random),
        **_eggs(fit, random),
    }
    if fit.refits:
        tables["comparison"] = stack(
            estimates(
                values[:, None],
                "proportion",
                data=name,
                river=fit.focus[0],
                year=fit.focus[1],
            ).assign(sd=values.std())
            for name, values in fit.compared.items()
        )
    return tables


def _eggs(fit: SyndromeFit, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    draws, chosen = fit.run.draws, fit.settings.prediction
    p = {name: draws[name][fit.at[: draws[name].ndim]] for name in FIGURE_2}
    rows, curve = [], []
    for females in chosen.females:
        laid, dead = predict_eggs(p, females, chosen.fecundity, chosen.fecundity_sd, random)
        labels = {"river": fit.focus[0], "year": fit.focus[1], "females": females}
        rows.append(
            estimates(
                np.column_stack([laid - dead, dead]),
                "eggs",
                **labels,
                quantity=["eggs_surviving", "eggs_dying"],
            )
        )
    fixed = {name: np.full(20_000, value) for name, value in FIGURE_2.items()}
    for name, values, fecundity in (
        ("this fit", p, (chosen.fecundity, chosen.fecundity_sd)),
        ("the paper's figure 2", fixed, (3000, 300)),
    ):
        for females in _CURVE_FEMALES:
            dead = predict_eggs(values, females, fecundity[0], fecundity[1], random)[1]
            curve.append((name, females, dead.std() / dead.mean() if dead.any() else np.nan))
    return {
        "eggs": stack(rows),
        "eggs_cv": pd.DataFrame(curve, columns=["parameters", "females", "cv"]),
    }
