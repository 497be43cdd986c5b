"""The tables of the advice."""

import numpy as np
import pandas as pd

from yearclass.advice.model import Outlook
from yearclass.inference.summaries import estimates, stack


def tables_of(outlook: Outlook) -> dict[str, pd.DataFrame]:
    equilibrium, step = outlook.equilibrium, outlook.step
    rates = {"Fmsy": outlook.fmsy, "F0.1": equilibrium.f01()}
    rates |= {f"F{100 * share:g}%SPR": equilibrium.f_spr(share) for share in outlook.settings.spr}
    masses = {
        "MSY": outlook.at_msy.catch,
        "Bmsy": outlook.at_msy.ssb,
        "B0": equilibrium.at(0.0).ssb,
    }
    points = [estimates(draws, "per year", name=[name]) for name, draws in rates.items()]
    points += [estimates(draws, "tonnes", name=[name]) for name, draws in masses.items()]
    options, details = [], []
    for name, (outcome, unreachable) in outlook.forecasts.items():
        options.append(
            {
                "option": name,
                "year": outlook.year,
                "catch": np.median(outcome.catch[:, step]),
                "fbar": np.median(outcome.fbar[:, step]),
                "ssb": np.median(outcome.ssb[:, step]),
                "ssb_next_year": np.median(outcome.ssb[:, step + 1]),
                "risk_below_blim": np.mean(outcome.ssb[:, step + 1] < outlook.blim),
                "share_catch_unreachable": unreachable.mean(),
                "blim": outlook.blim,
            }
        )
        for quantity, unit in (("catch", "tonnes"), ("fbar", "per year"), ("ssb", "tonnes")):
            draws, years = (
                getattr(outcome, quantity)[:, step - 1 :],
                outlook.year + np.arange(-1, 2),
            )
            details.append(estimates(draws, unit, option=name, year=years, quantity=quantity))
    return {
        "reference_points": stack(points),
        "catch_options": pd.DataFrame(options),
        "forecast": stack(details),
    }
