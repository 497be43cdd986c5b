"""The assessment's report page."""

from functools import partial
from typing import TYPE_CHECKING

from yearclass.assessment import plots
from yearclass.assessment.inspection import describe_model
from yearclass.report.page import Block, Page, Plot

if TYPE_CHECKING:
    from yearclass.assessment.results import Assessment

_UNPLOTTED = ("selectivity_step", "catchability_step", "gear_", "survey_youngest", "survey_year")


def assessment_page(fit: "Assessment") -> Page:
    design, tables = fit._design, fit.tables
    plotted = [name for name in design.priors if not name.startswith(_UNPLOTTED)][:40]
    medians = fit.summary.pivot(index="year", columns="quantity", values="median")
    units = fit.summary.groupby("quantity", sort=False)["unit"].first()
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
        "Covariates": _covariates(fit),
        "Fit to the data": _fits(fit),
        "Priors and posteriors": [
            "Priors that the settings do not give are yearclass's own defaults, not the paper's.",
            *fit._prior_section(design.priors, plotted),
        ],
        "Model and data": [
            describe_model(design),
            "What was assumed or left out:" if design.stock.notes or fit._stock.notes else "",
            [*fit._stock.notes, *design.stock.notes],
        ],
    }
    return Page(f"Stock assessment: {fit._name}", fit.findings, fit.warnings, dict(sections))


def _covariates(fit: "Assessment") -> list[Block]:
    if "covariate_effects" not in fit.tables:
        return []
    return [
        "An effect of 0.1 means about 10% more for a covariate one sd above its mean. 'Included' "
        "is the posterior probability of the covariate sets that hold the effect.",
        fit.tables["covariate_effects"],
    ]


def _fits(fit: "Assessment") -> list[Block]:
    checks = fit.tables["checks"]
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
    for series in fit._series:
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
