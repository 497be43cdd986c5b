"""The fitted toxicity meta-analysis: its predictions, tables and report."""

from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from yearclass.arrays import Array
from yearclass.inference.posterior import SAVED_FILES, Posterior
from yearclass.inference.priors import apply_priors
from yearclass.inference.progress import Progress, silent
from yearclass.inference.summaries import estimates, stack
from yearclass.io.results import read_json, read_run, write_json
from yearclass.io.settings import Config, load_settings
from yearclass.report.page import Block, Page, Plot, interval
from yearclass.report.result import SIMULATED, Fit
from yearclass.spill import toxicity_model as model
from yearclass.spill.attribution import GRAMSCI, Attribution, attribute
from yearclass.spill.settings import PastSpill, ToxicitySettings
from yearclass.spill.trials import Trials, read_trials

EXAMPLE_PPM, EXAMPLE_DAYS = 0.1, 15.0
DOSES = np.geomspace(1e-4, 100, 25)


def fit_toxicity(
    trials: str | Path | None = None,
    config: Config = None,
    *,
    preset: str | None = None,
    untested: list[float] | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> "Toxicity":
    """Fit the meta-analysis to a table of trials, or to the thesis's. `untested` lists the API
    gravities of other oils to predict for."""
    settings = load_settings(ToxicitySettings, config, preset=preset, untested=untested, seed=seed)
    lab = read_trials(trials, settings)
    priors = apply_priors(model.PRIORS, settings.priors, settings)
    _suspects(lab, settings)
    progress("Loading the sampler", 0, 0)
    from yearclass.inference.sampling import sample

    target = model.target_of(model.model_data(lab, settings, priors), priors)
    axes = {"oil_effect": {"oil": list(lab.oils.index)}, "study_effect": {"study": lab.studies}}
    units = {name: prior.unit for name, prior in priors.items()} | dict.fromkeys(
        axes, "log per day"
    )
    samples = sample(target, settings.sampler, settings.seed, progress)
    return Toxicity(lab, settings, Posterior.of(samples, axes, units))


def load_toxicity(folder: str | Path) -> "Toxicity":
    folder = Path(folder)
    record = read_run(folder, "toxicity", *SAVED_FILES, "trials.json")
    saved = read_json(folder / "trials.json")
    lab = Trials(
        pd.DataFrame(**saved["rows"]),
        pd.DataFrame(**saved["oils"]),
        record["inputs"],
        saved["bundled"],
        bool(record.get("simulated")),
    )
    return Toxicity(
        lab, load_settings(ToxicitySettings, record["settings"]), Posterior.read(folder)
    )


def _suspects(trials: Trials, settings: ToxicitySettings) -> tuple[PastSpill, list[str]] | None:
    """The past spill to attribute, and the oils it may have been: by default the crudes."""
    spill = settings.past_spill or (GRAMSCI if trials.is_bundled else None)
    if spill is None:
        return None
    try:
        named = list(dict.fromkeys(trials.find_oil(name) for name in spill.oils))
    except ValueError as error:
        raise settings.fail(("past_spill", "oils"), str(error)) from None
    crudes = list(trials.oils.index[trials.oils["crude"]]) if trials.is_bundled else []
    return spill, named or crudes or list(trials.oils.index)


class Toxicity(Fit):
    """The outcome of `fit_toxicity`."""

    _command = "toxicity"

    def __init__(self, trials: Trials, settings: ToxicitySettings, run: Posterior) -> None:
        super().__init__(settings, trials.files, run)
        self._trials, self._settings = trials, settings
        self._offset = model.PREDICTION_OFFSETS[settings.preset]
        self._priors = apply_priors(model.PRIORS, settings.priors, settings)

    def _effect(self, oil: str | float, p: dict[str, Array], novelty: Array) -> Array:
        """Draws of a tested oil's effect, or of an untested one's from its API gravity.

        `novelty` is standard normal: how the untested oil departs from the trend.
        """
        if isinstance(oil, str):
            return p["oil_effect"][:, self._trials.oils.index.get_loc(oil)]
        return model.oil_expectation(p, np.array([oil]))[:, 0] + p["oil_sd"] * novelty

    @cached_property
    def _predicted_effects(self) -> dict[str, Array]:
        """Each oil's effect in a new exposure, residual included."""
        p = self._run.draws
        noise, novelty = np.random.default_rng(self._settings.seed).standard_normal(
            (2, len(p["oil_sd"]))
        )
        oils: dict[str, str | float] = {oil: oil for oil in self._trials.oils.index}
        oils |= {untested_name(gravity): gravity for gravity in self._settings.untested}
        return {
            name: self._effect(oil, p, novelty) + p["residual_sd"] * noise
            for name, oil in oils.items()
        }

    @cached_property
    def _attribution(self) -> tuple[PastSpill, Attribution] | None:
        if (found := _suspects(self._trials, self._settings)) is None:
            return None
        p = self._run.draws
        effects = {oil: self._effect(oil, p, 0.0) for oil in found[1]}
        return found[0], attribute(
            found[0], effects, p["residual_sd"], self._offset, self._settings.seed
        )

    def _trial_checks(self) -> pd.DataFrame:
        """The chance that a replicate lies below each trial, drawn at random within censored ends."""
        data = model.model_data(self._trials, self._settings, self._priors)
        p = self._run.thinned(1000)
        expected = model.expected_response(data, p["oil_effect"], p["study_effect"])
        below = special.ndtr((data.response - expected) / p["residual_sd"][:, None]).mean(axis=0)
        spread = np.random.default_rng(self._settings.seed).random(len(below))
        p_value = np.select(
            [data.side < 0, data.side > 0], [below * spread, 1 - (1 - below) * spread], below
        )
        days = self._trials.rows["exposure_days"].to_numpy()
        fitted = -np.expm1(-np.exp(np.median(expected, axis=0)) * days)
        return self._trials.rows.assign(fitted=fitted, censored=data.side != 0, p_value=p_value)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        curves = stack(
            estimates(
                model.extra_mortality(effect[:, None], DOSES, EXAMPLE_DAYS, self._offset),
                "proportion",
                oil=oil,
                tpah_ppm=DOSES,
                exposure_days=EXAMPLE_DAYS,
            )
            for oil, effect in self._predicted_effects.items()
        )
        tables = {"dose_response": curves, "trial_checks": self._trial_checks()}
        if self._attribution:
            found = self._attribution[1]
            tables |= {"attribution": found.oils, "attribution_exposure": found.exposure}
        return tables

    @property
    def _example(self) -> pd.DataFrame:
        curves = self.tables["dose_response"]
        return curves[np.isclose(curves["tpah_ppm"], EXAMPLE_PPM)].drop(
            columns=["tpah_ppm", "exposure_days"]
        )

    @property
    def findings(self) -> list[str]:
        rows = self._example.set_index("oil")
        tested = rows.loc[self._trials.oils.index, "median"]
        worst = str(tested.idxmax())
        found = [
            f"The most toxic oil tested is {worst}: {EXAMPLE_DAYS:g} days in {EXAMPLE_PPM} ppm of "
            f"total PAH kill {interval(rows.loc[worst], '%', 100)} of the eggs that would have lived."
        ]
        for gravity in dict.fromkeys(self._settings.untested):
            row = rows.loc[untested_name(gravity)]
            found.append(
                f"For an untested oil of {gravity:g} degrees API it is {interval(row, '%', 100)}."
            )
        if self._attribution:
            spill, result = self._attribution
            stated = result.oils[result.oils["priors"] == "stated"].sort_values(
                "posterior", ascending=False
            )
            shares = ", ".join(f"{row.oil} {row.posterior:.0%}" for row in stated.itertuples())
            found.append(f"The probability that each oil was that of {spill.name}: {shares}.")
        return found + self._verdict()

    @property
    def warnings(self) -> list[str]:
        found = [SIMULATED] * self._trials.simulated + super().warnings
        if self._attribution and self._attribution[1].least_effective_samples < 1000:
            found.append(
                "Few draws match the past spill's mortality, so its attribution is unreliable."
            )
        low, high = self._trials.oils["api_gravity"].agg(["min", "max"])
        if any(not low <= gravity <= high for gravity in self._settings.untested):
            found.append(
                f"An untested oil lies outside the tested API gravities, {low:g} to {high:g}."
            )
        return found

    def _write_more(self, folder: Path) -> None:
        super()._write_more(folder)
        lab = self._trials
        saved = {
            "rows": lab.rows.to_dict("split"),
            "oils": lab.oils.to_dict("split"),
            "bundled": lab.is_bundled,
        }
        write_json(saved, folder / "trials.json")

    def _page(self) -> Page:
        from yearclass.spill import plots

        tables, settings = self.tables, self._settings
        ends = (
            f"Mortalities under {settings.floor:g} are raised to it, and predictions use log(ppm) + 8 "
            "though the fit uses log(ppm) + 12, as in the thesis. That lowers predicted mortality."
            if settings.preset == "published"
            else f"Mortalities within {settings.floor:g} of 0 or 1 are censored, and fit and "
            "prediction share one dose term (both ours)."
        )
        sections: dict[str, list[Block]] = {
            "Dose and response": [
                Plot(
                    partial(plots.dose_response, tables["dose_response"], self._trials),
                    f"Extra egg mortality after {EXAMPLE_DAYS:g} days, with 95% predictive intervals. "
                    "Grey marks concentrations that were not tested.",
                ),
                f"At {EXAMPLE_PPM} ppm:",
                self._example,
            ],
            "Oil and study effects": [
                Plot(
                    partial(plots.effects, self.parameters),
                    "Medians and 95% intervals. Higher is deadlier.",
                )
            ],
            "Fit to the trials": [
                Plot(
                    partial(plots.trial_checks, tables["trial_checks"]),
                    "Bayesian p-values should follow the diagonal, and show no trend with the dose.",
                )
            ],
            "Past spill": [],
            "Priors and posteriors": self._prior_section(self._priors),
            "Assumptions": [
                [
                    f"{len(self._trials.rows)} trials from {len(self._trials.studies)} studies"
                    + (
                        ", all on herring eggs, from the thesis's appendix 1."
                        if self._trials.is_bundled
                        else "."
                    ),
                    ends,
                    "Mortality rises with the logarithm of the dose, so even low doses do harm in "
                    "this model. Laboratory exposure may differ from that at sea.",
                ]
            ],
        }
        if self._attribution:
            spill = self._attribution[0]
            sections["Past spill"] = [
                f"{spill.name} killed an estimated {spill.median:.0%} of the offspring, with a "
                "97.5% point of "
                f"{spill.upper:.0%}. 'Stated' priors are the settings' or the thesis's. 'Uniform' and "
                "'high' are ours, to show how far the answer depends on them.",
                tables["attribution"]
                .pivot(index="oil", columns="priors", values="posterior")
                .reset_index(),
                tables["attribution_exposure"],
            ]
        return Page("Toxicity of oil to fish eggs", self.findings, self.warnings, dict(sections))


def untested_name(api_gravity: float) -> str:
    return f"untested, API {api_gravity:g}"
