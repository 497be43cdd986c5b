"""The assessment in words, and its report page."""

from functools import partial

import numpy as np
import pandas as pd

from yearclass.assessment.projection.equilibrium import Equilibrium
from yearclass.assessment.projection.settings import Future
from yearclass.assessment.record import Fitted
from yearclass.assessment.setup.description import describe_model
from yearclass.inference.summaries import Tables
from yearclass.report.fits import failure, prior_section, verdict
from yearclass.report.page import Block, Page, Plot, chance, interval, number
from yearclass.report.result import SIMULATED

_UNPLOTTED = ("selectivity_step", "catchability_step", "gear_", "survey_youngest", "survey_year")


def findings(fit: Fitted, summary: pd.DataFrame) -> list[str]:
    stock, p = fit.design.stock, fit.sample.p
    year = stock.last_catch_year
    last = int(year - stock.years[0])
    rows = summary[summary["year"] == year].set_index("quantity")
    ssb, earlier = p["ssb"][:, : last + 1], max(last - 5, 0)
    relative = np.median(ssb[:, -1] / ssb.mean(axis=1))
    rose = (ssb[:, -1] > ssb[:, earlier]).mean()
    trend = f"{'risen' if rose > 0.5 else 'fallen'} since {stock.years[earlier]}"
    equilibrium = Equilibrium(fit.sample, Future())
    fmsy = equilibrium.fmsy()
    first, end = fit.design.fbar_ages
    ricker = fit.run.draws["ricker_probability"].mean()
    return [
        f"Spawning stock biomass in {year} was {interval(rows.loc['ssb'], ' tonnes')}.",
        f"That is {relative:.0%} of its {stock.years[0]}-{year} average, and the probability that "
        f"it has {trend} is {chance(max(rose, 1 - rose))}. Fishing mortality at ages {first}-{end} "
        f"was {interval(rows.loc['fbar'])}.",
        f"The probability that fishing was above Fmsy (about {number(np.median(fmsy), 2)}) is "
        f"{chance((p['fbar'][:, last] > fmsy).mean())}, and that the stock was below Bmsy "
        f"{chance((ssb[:, -1] < equilibrium.at(fmsy).ssb).mean())}. Both rest on the stock-recruit "
        f"curve, which is Ricker with probability {ricker:.2f} and Beverton-Holt with {1 - ricker:.2f}.",
        *verdict(fit.run),
    ]


def warnings(fit: Fitted) -> list[str]:
    return [SIMULATED] * fit.stock.simulated + failure(fit.run)


def inherited_warnings(fit: Fitted) -> list[str]:
    unreliable = "The assessment behind these results did NOT converge. Do not rely on them."
    return [SIMULATED] * fit.stock.simulated + [unreliable] * (not fit.converged)


def page(fit: Fitted, tables: Tables) -> Page:
    from yearclass.assessment import plots

    design, summary = fit.design, tables["summary"]
    plotted = [name for name in design.priors if not name.startswith(_UNPLOTTED)][:40]
    medians = summary.pivot(index="year", columns="quantity", values="median")
    units = summary.groupby("quantity", sort=False)["unit"].first()
    medians = medians[units.index].set_axis(
        [f"{name} ({unit})" for name, unit in units.items()], axis=1
    )
    sections: dict[str, list[Block]] = {
        "Stock history": [
            Plot(partial(plots.history, fit), "Posterior medians with 50% and 95% intervals."),
            medians.reset_index().iloc[::-1],
        ],
        "Selectivity and growth": [
            Plot(
                partial(plots.selectivity, fit),
                "All of F kills. Where gears are given, only the share they retain is landed.",
            )
        ],
        "Recruitment": [
            Plot(
                partial(plots.stock_recruit, fit),
                "Mean recruitment under each curve at average covariates, and each year class "
                "with its 95% intervals.",
            ),
            tables["models"],
        ],
        "Covariates": _covariates(tables),
        "Fit to the data": _fits(fit, tables),
        "Priors and posteriors": [
            "Priors that the settings do not give are yearclass's own defaults, not the paper's.",
            *prior_section(fit.run, design.priors, plotted),
        ],
        "Model and data": [
            describe_model(design),
            "What was assumed or left out:" if design.stock.notes or fit.stock.notes else "",
            [*fit.stock.notes, *design.stock.notes],
        ],
    }
    return Page(
        f"Stock assessment: {fit.name}", findings(fit, summary), warnings(fit), dict(sections)
    )


def _covariates(tables: Tables) -> list[Block]:
    if "covariate_effects" not in tables:
        return []
    return [
        "An effect of 0.1 means about 10% more for a covariate one sd above its mean. 'Included' "
        "is the posterior probability of the covariate sets that hold the effect.",
        tables["covariate_effects"],
    ]


def _fits(fit: Fitted, tables: Tables) -> list[Block]:
    from yearclass.assessment import plots

    checks = tables["checks"]
    poor = checks["series"][checks["p_value"] < 0.025]
    runs = checks["series"][
        checks["residual_autocorrelation"] > (2 / checks["observations"] ** 0.5).clip(lower=0.3)
    ]
    blocks: list[Block] = [
        "The p-value is the share of replicated data sets that fit worse than the real one. Near "
        "0, the data scatter more than the model allows; near 1, less. About 95% of observations "
        "should lie inside their predictive interval.",
        checks,
        [f"{name}: scatters more than the model allows." for name in poor]
        + [f"{name}: residuals come in runs, so the intervals may be too narrow." for name in runs],
    ]
    for series in fit.series:
        kind = "proportions" if series.shape.likelihood != "lognormal" else "values on a log scale"
        caption = (
            f"{series.shape.name}: observed {kind} (dots), the fit, and 95% predictive intervals. "
            "Residuals are normal scores"
        )
        caption += (
            "; blue is more than fitted and red less, up to 3." if len(series.ages) > 1 else "."
        )
        blocks.append(Plot(partial(plots.series_fit, series), caption))
    return blocks
