"""The fitted stock-recruit analysis: its tables and its report."""

from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.biology.recruitment import expected_recruits
from yearclass.ems import recruitment_model as model
from yearclass.ems.pairs import Pairs, read_pairs
from yearclass.ems.settings import RecruitmentSettings
from yearclass.inference.posterior import Posterior
from yearclass.inference.progress import Progress, silent
from yearclass.inference.summaries import estimates, stack
from yearclass.io.settings import Config, load_settings
from yearclass.report.page import Page, Plot, interval
from yearclass.report.result import SIMULATED, Fit

NEW_RIVER = "new river"
_BY_RIVER = {
    "steepness": "",
    "slope": "recruits per egg",
    "max_recruits": "recruits",
    "ricker_probability": "",
}


def fit_recruitment(
    pairs: str | Path,
    config: Config = None,
    *,
    ems: str | Path | None = None,
    form: str | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> "Recruitment":
    """Fit stock-recruit curves across rivers; with and without early mortality, if any is given."""
    folder = str(Path(ems).resolve()) if ems else None
    settings = load_settings(RecruitmentSettings, config, ems=folder, form=form, seed=seed)
    data = read_pairs(Path(pairs), settings)
    priors = model.priors_of(data, settings)
    from yearclass.inference.sampling import sample

    axes = {name: {"river": list(data.eggs_per_recruit.index)} for name in (*_BY_RIVER, "river_sd")}
    runs = {}
    for treatment in ("corrected", "ignored") if data.rows["mortality"].any() else ("none",):
        target = model.target_of(
            settings.form, model.build(data, priors, corrected=treatment == "corrected")
        )
        runs[treatment] = Posterior.of(
            sample(target, settings.sampler, settings.seed, progress), axes, _BY_RIVER
        )
    return Recruitment(data, settings, runs)


class Recruitment(Fit):
    """The outcome of `fit_recruitment`. `posterior` is that with the correction, if there is one."""

    _command = "recruitment"

    def __init__(
        self, pairs: Pairs, settings: RecruitmentSettings, runs: dict[str, Posterior]
    ) -> None:
        super().__init__(settings, pairs.files, next(iter(runs.values())))
        self._pairs, self._settings, self._runs = pairs, settings, runs

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        ratios, parts = self._pairs.eggs_per_recruit, []
        for treatment, run in self._runs.items():
            p = run.draws
            parts += [
                estimates(p[name], unit, river=ratios.index, mortality=treatment, quantity=name)
                for name, unit in _BY_RIVER.items()
            ]
            productivity = np.random.default_rng(self._settings.seed).normal(
                p["productivity_mean"], p["productivity_sd"]
            )
            slope = model.slope_of(self._settings.form, productivity, ratios.median())
            new = {
                "steepness": model.steepness_of(slope, ratios.median()),
                "slope": slope,
                "ricker_probability": p["ricker_share"],
            }
            units = [_BY_RIVER[name] for name in new]
            parts.append(
                estimates(
                    np.column_stack(list(new.values())),
                    units,
                    river=NEW_RIVER,
                    mortality=treatment,
                    quantity=list(new),
                )
            )
        return {"curves": stack(parts)}

    @property
    def converged(self) -> bool:
        return all(run.diagnostics.converged for run in self._runs.values())

    @property
    def warnings(self) -> list[str]:
        failed = [
            run.diagnostics.verdict()
            for run in self._runs.values()
            if not run.diagnostics.converged
        ]
        return [SIMULATED] * self._pairs.simulated + self._pairs.warnings + failed

    @property
    def findings(self) -> list[str]:
        curves, rows = self.tables["curves"], self._pairs.rows
        new = curves[curves["river"] == NEW_RIVER].iloc[:3].set_index("quantity")
        found = [
            f"For a new river, steepness is predicted to be {interval(new.loc['steepness'])}, and the "
            f"slope at the origin {interval(new.loc['slope'], ' recruits per egg')}.",
            "The probability that a new river follows Ricker rather than Beverton-Holt is "
            f"{new['mean']['ricker_probability']:.2f}.",
        ]
        if "ignored" in self._runs:
            hit = curves[
                curves["river"].isin(rows["river"][rows["mortality"] > 0])
                & (curves["quantity"] == "steepness")
            ]
            means = hit.groupby("mortality")["mean"].mean()
            found.append(
                f"In the rivers with early mortality, mean steepness is {means['corrected']:.2f} "
                f"allowing for it, and {means['ignored']:.2f} ignoring it."
            )
        return found + self._verdict()

    def _curves(self) -> dict[str, tuple[Array, dict[str, Array]]]:
        rows, random, found = self._pairs.rows, np.random.default_rng(self._settings.seed), {}
        samples = {treatment: run.thinned(1000) for treatment, run in self._runs.items()}
        for index, river in enumerate(self._pairs.eggs_per_recruit.index):
            grid, treatments = (
                np.linspace(0, 1.1 * rows["eggs"][rows["river"] == river].max(), 50),
                {},
            )
            for treatment, p in samples.items():
                slope, most, chance = (
                    p[name][:, [index]] for name in ("slope", "max_recruits", "ricker_probability")
                )
                treatments[treatment] = expected_recruits(
                    grid, slope, most, random.random(chance.shape) < chance
                )
            found[river] = (grid, treatments)
        return found

    def _page(self) -> Page:
        from yearclass.ems import plots
        from yearclass.report.style import forest

        curves = self.tables["curves"]
        steepness = curves[curves["quantity"] == "steepness"].sort_values(
            "river", key=lambda r: r.map(list(r).index), kind="stable"
        )
        labels = steepness["river"] + (", " + steepness["mortality"] if len(self._runs) > 1 else "")
        intervals = dict(
            zip(labels, steepness[["lower", "median", "upper"]].to_numpy(), strict=True)
        )
        page = Page("Stock and recruitment across rivers", self.findings, self.warnings)
        page.sections = {
            "Curves": [
                Plot(
                    partial(plots.stock_recruit, self._pairs.rows, self._curves()),
                    "Mean recruits, averaged over the two curves, with 50% and 95% intervals. Dots are the "
                    "eggs left after early mortality, and any open circles the eggs laid.",
                )
            ],
            "Steepness": [
                "Steepness is s x EPR / (4 + s x EPR) under either curve, where s is the slope at the "
                "origin and EPR the unfished eggs per recruit. A new river has the median EPR.",
                Plot(partial(forest, intervals, "Steepness"), "Medians and 95% intervals."),
                curves,
            ],
            "Priors and posteriors": [
                f"The rivers are exchangeable in {self._settings.form}. Default priors are ours.",
                *self._prior_section(model.priors_of(self._pairs, self._settings)),
            ],
            "Data": [self._pairs.notes],
        }
        return page
