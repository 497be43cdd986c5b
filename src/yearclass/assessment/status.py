"""Stock status in plain words."""

from typing import TYPE_CHECKING

import numpy as np

from yearclass.assessment.future import Future
from yearclass.assessment.reference_points import Equilibrium
from yearclass.report.page import chance, interval, number

if TYPE_CHECKING:
    from yearclass.assessment.results import Assessment


def describe_status(fit: "Assessment") -> list[str]:
    stock, p = fit._design.stock, fit._sample.p
    year = stock.last_catch_year
    last = int(year - stock.years[0])
    rows = fit.summary[fit.summary["year"] == year].set_index("quantity")
    ssb, earlier = p["ssb"][:, : last + 1], max(last - 5, 0)
    relative = np.median(ssb[:, -1] / ssb.mean(axis=1))
    rose = (ssb[:, -1] > ssb[:, earlier]).mean()
    trend = f"{'risen' if rose > 0.5 else 'fallen'} since {stock.years[earlier]}"
    equilibrium = Equilibrium(fit._sample, Future())
    fmsy = equilibrium.fmsy()
    first, end = fit._design.fbar_ages
    ricker = fit._run.draws["ricker_probability"].mean()
    return [
        f"Spawning stock biomass in {year} was {interval(rows.loc['ssb'], ' tonnes')}.",
        f"That is {relative:.0%} of its {stock.years[0]}-{year} average, and the probability that "
        f"it has {trend} is {chance(max(rose, 1 - rose))}. Fishing mortality at ages {first}-{end} "
        f"was {interval(rows.loc['fbar'])}.",
        f"The probability that fishing was above Fmsy (about {number(np.median(fmsy), 2)}) is "
        f"{chance((p['fbar'][:, last] > fmsy).mean())}, and that the stock was below Bmsy "
        f"{chance((ssb[:, -1] < equilibrium.at(fmsy).ssb).mean())}. Both rest on the stock-recruit "
        f"curve, which is Ricker with probability {ricker:.2f} and Beverton-Holt with {1 - ricker:.2f}.",
    ]
