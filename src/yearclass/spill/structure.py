"""How one scenario's claim depends on choices that the data do not settle, and on the horizon."""

import itertools

import numpy as np

from yearclass.inference.summaries import Tables, estimates, stack
from yearclass.spill.model import Comparison
from yearclass.spill.record import Spills
from yearclass.spill.scenarios import Scenario
from yearclass.toxicity.fitting import data_of, sample_posterior
from yearclass.toxicity.record import DoseResponse
from yearclass.toxicity.settings import DEFAULT_CURVES

_DRAWS = 2000
LATER_YEARS = 30


def _rival(fit: DoseResponse) -> DoseResponse:
    """The same trials under the thesis's curve, or under ours if the fit has the thesis's."""
    curve = DEFAULT_CURVES["standard" if fit.settings.chosen_curve == "thesis" else "published"]
    settings = fit.settings.model_copy(update={"curve": curve, "feedback": False})
    return DoseResponse(
        fit.trials, settings, sample_posterior(fit.trials, settings, data_of(fit.trials, settings))
    )


def structure_tables(losses: Spills, scenario: Scenario) -> Tables:
    chosen, count = losses.settings, min(losses.settings.draws, _DRAWS)
    worlds = losses.fit.worlds(count, np.random.default_rng(chosen.seed))
    timings = ("before-density-dependence", "after-density-dependence")
    rows = []
    for toxicity, timing, recruitment in itertools.product(
        (losses.toxicity, _rival(losses.toxicity)), timings, ("curve", "recent")
    ):
        settings = chosen.model_copy(update={"egg_mortality": timing, "recruitment": recruitment})
        claim = (
            Comparison(worlds, scenario.year, toxicity, settings)
            .run(scenario)
            .totals["claim_value_change"]
        )
        labels = {
            "scenario": scenario.name,
            "egg_mortality": timing,
            "dose_response": toxicity.settings.chosen_curve,
        }
        used = toxicity is losses.toxicity and (timing, recruitment) == (
            chosen.egg_mortality,
            chosen.recruitment,
        )
        rows.append(
            estimates(claim[:, None], "EUR", **labels, recruitment=recruitment).assign(
                used=used, toxicity_converged=toxicity.run.diagnostics.converged
            )
        )
    longer = chosen.model_copy(update={"years": chosen.years + LATER_YEARS})
    path = (
        Comparison(worlds, scenario.year, losses.toxicity, longer)
        .run(scenario)
        .yearly["cumulative_claim_value_change"]
    )
    counted = path[:, chosen.years - 1]
    horizon = estimates(
        np.column_stack([counted, path[:, -1] - counted]),
        "EUR",
        scenario=scenario.name,
        period=["counted", "later"],
    )
    return {"structure": stack(rows), "horizon": horizon}
