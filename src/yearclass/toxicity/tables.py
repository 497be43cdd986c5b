"""The tables of the toxicity analysis."""

import numpy as np
import pandas as pd
from scipy import special

from yearclass.inference.summaries import estimates, stack
from yearclass.toxicity import model
from yearclass.toxicity.record import DoseResponse

EXAMPLE_PPM, EXAMPLE_DAYS = 0.1, 15.0

DOSES = np.geomspace(1e-4, 100, 25)


def tables_of(fit: DoseResponse) -> dict[str, pd.DataFrame]:
    curves = stack(
        estimates(
            model.extra_mortality(effect[:, None], DOSES, EXAMPLE_DAYS, fit.offset),
            "proportion",
            oil=oil,
            tpah_ppm=DOSES,
            exposure_days=EXAMPLE_DAYS,
        )
        for oil, effect in fit.predicted_effects.items()
    )
    tables = {"dose_response": curves, "trial_checks": _trial_checks(fit)}
    if fit.attribution:
        found = fit.attribution[1]
        tables |= {"attribution": found.oils, "attribution_exposure": found.exposure}
    return tables


def _trial_checks(fit: DoseResponse) -> pd.DataFrame:
    """The chance that a replicate lies below each trial, drawn at random within censored ends."""
    data = model.model_data(fit.trials, fit.settings, fit.priors)
    p = fit.run.thinned(1000)
    expected = model.expected_response(data, p["oil_effect"], p["study_effect"])
    below = special.ndtr((data.response - expected) / p["residual_sd"][:, None]).mean(axis=0)
    spread = np.random.default_rng(fit.settings.seed).random(len(below))
    p_value = np.select(
        [data.side < 0, data.side > 0], [below * spread, 1 - (1 - below) * spread], below
    )
    days = fit.trials.rows["exposure_days"].to_numpy()
    fitted = -np.expm1(-np.exp(np.median(expected, axis=0)) * days)
    return fit.trials.rows.assign(fitted=fitted, censored=data.side != 0, p_value=p_value)
