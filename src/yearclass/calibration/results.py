"""A calibration study: whether true values rank uniformly among posterior draws."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import stats

from yearclass.assessment.design import build_design
from yearclass.assessment.example import example_folder, simulate_stock
from yearclass.assessment.refits import task_of
from yearclass.assessment.results import read_stock
from yearclass.assessment.settings import AssessmentSettings
from yearclass.calibration.replicates import (
    MAX_RHAT,
    RANKED_DRAWS,
    WIDEST_SWING,
    WRONG_NOISE,
    replicate,
)
from yearclass.ems.model import priors_of
from yearclass.ems.settings import EmsSettings
from yearclass.errors import InputError
from yearclass.inference.batch import Batch
from yearclass.inference.priors import apply_priors
from yearclass.inference.progress import Progress, silent
from yearclass.inference.settings import Sampler
from yearclass.io.settings import Config, Seed, Settings, Whole, load_settings
from yearclass.io.stock import Stock
from yearclass.report.page import Page, Plot
from yearclass.report.result import Result
from yearclass.spill.settings import ToxicitySettings
from yearclass.spill.toxicity_model import PRIORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = (0.5, 0.8, 0.95)
_FALSE_ALARM = 0.01
_SHORT_FIT = Sampler(warmup=250, draws=200, target_acceptance=0.9)
_LONGER_FIT = Sampler(warmup=600, draws=1200, target_acceptance=0.9)
_EXAMPLE_YEARS = 15

TOXICITY_PRIORS = {
    "oil_sd": {"uniform": (0.01, 3)},
    "study_sd": {"uniform": (0.01, 3)},
    "residual_sd": {"uniform": (0.3, 2)},
    "oil_mean": {"mean": -6.5, "sd": 1.5},
    "study_mean": {"mean": -4, "sd": 1.5},
    "api_effect": {"mean": 0, "sd": 0.1},
}
"""Ours. Under the thesis's vague priors, nearly every simulated trial kills all eggs or none."""


class CalibrationSettings(Settings):
    model: Literal["assessment", "toxicity", "ems"]
    replicates: Annotated[Whole, Field(ge=2, le=10_000)] = 100
    wrong_likelihood: bool = False
    seed: Seed = 1
    fit: dict[str, Any] = {}


def calibrate(
    model: str = "assessment",
    config: Config = None,
    *,
    stock: str | Path | Stock | None = None,
    replicates: int | None = None,
    wrong_likelihood: bool = False,
    seed: int | None = None,
    batch: Batch | None = None,
    progress: Progress = silent,
) -> "Calibration":
    """Simulate from a model's priors, fit each data set, and rank the truth among the draws.

    `config` holds that model's own settings. `stock` lends the assessment its years, ages,
    surveys and gaps.
    """
    flags = {
        "model": model,
        "replicates": replicates,
        "wrong_likelihood": wrong_likelihood,
        "seed": seed,
    }
    settings = load_settings(CalibrationSettings, None, **flags)
    if stock is not None and settings.model != "assessment":
        raise InputError("A stock goes with the assessment model only.")
    own, common, files = _model_task(settings.model, config, stock)
    chosen = [own.sampler] if "sampler" in own.model_fields_set else [_SHORT_FIT, _LONGER_FIT]
    samplers = [sampler.model_dump() for sampler in chosen]
    common |= {"model": settings.model, "wrong": wrong_likelihood, "samplers": samplers}
    seeds = (
        np.random.SeedSequence([settings.seed, n]).generate_state(1)[0]
        for n in range(settings.replicates)
    )
    tasks = {str(number): common | {"seed": seed} for number, seed in enumerate(seeds, start=1)}
    settings = settings.model_copy(update={"fit": common["settings"] | {"sampler": samplers[0]}})
    return Calibration(
        settings, files | own.files, (batch or Batch()).run(replicate, tasks, progress)
    )


def _model_task(
    model: str, config: Config, stock: str | Path | Stock | None
) -> tuple[AssessmentSettings | ToxicitySettings | EmsSettings, dict[str, Any], dict[str, str]]:
    if model == "assessment":
        settings = load_settings(
            AssessmentSettings, config or (None if stock else example_folder() / "settings.toml")
        )
        source = stock or simulate_stock(_EXAMPLE_YEARS)[0]
        source = source if isinstance(source, Stock) else read_stock(source, settings)
        return (
            settings,
            task_of(source, settings, build_design(source, settings).priors),
            source.files,
        )
    if model == "toxicity":
        lab = load_settings(ToxicitySettings, config)
        lab = load_settings(ToxicitySettings, lab, priors={**TOXICITY_PRIORS, **lab.priors})
        apply_priors(PRIORS, lab.priors, lab)
        return lab, {"settings": lab.model_dump(mode="json")}, {}
    syndrome = load_settings(EmsSettings, config)
    if syndrome.covariate:
        raise syndrome.fail(("covariate",), "calibration covers the model without a covariate.")
    priors_of(syndrome)
    return syndrome, {"settings": syndrome.model_dump(mode="json")}, {}


def uniformity(levels: Any) -> float:
    """A p-value for ranks scaled to 0-1. It combines tests of their place and of their spread."""
    tests = (stats.kstest(values, "uniform").pvalue for values in (levels, np.abs(2 * levels - 1)))
    outside = int((np.abs(2 * levels - 1) > 0.95).sum())
    return float(min(1.0, 3 * min(*tests, stats.binomtest(outside, len(levels), 0.05).pvalue)))


class Calibration(Result):
    """The outcome of `calibrate`. Failed fits are counted, and their ranks are kept in."""

    _command = "calibrate"

    def __init__(
        self, settings: CalibrationSettings, files: dict[str, str], runs: dict[str, Any]
    ) -> None:
        super().__init__(settings, files)
        self._settings, self._runs = settings, runs
        self._ranks = pd.DataFrame(
            {number: run["ranks"] for number, run in runs.items() if run["ranks"]}
        ).T
        if self._ranks.empty:
            raise InputError(
                f"No replicate could be fitted ({next(iter(runs.values()))['failure']})."
            )

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        jitter = np.random.default_rng(self._settings.seed).random(self._ranks.shape)
        levels = (self._ranks + jitter) / (RANKED_DRAWS + 1)
        coverage = pd.DataFrame(
            {
                f"coverage_{level:.0%}"[:-1]: ((2 * levels - 1).abs() < level).mean()
                for level in _LEVELS
            }
        )
        coverage = coverage.assign(mean_rank=levels.mean(), p_value=levels.apply(uniformity))
        coverage["flagged"] = coverage["p_value"] < _FALSE_ALARM / len(coverage)
        fits = [
            (int(n), run["max_rhat"], bool(run["failure"]), run["failure"], run["repeated"])
            for n, run in self._runs.items()
        ]
        return {
            "coverage": coverage.rename_axis("name").reset_index(),
            "ranks": self._ranks.rename_axis(index="replicate", columns="name")
            .stack()
            .rename("rank")
            .reset_index(),
            "fits": pd.DataFrame(
                fits, columns=["replicate", "max_rhat", "failed", "cause", "repeated"]
            ),
        }

    @property
    def warnings(self) -> list[str]:
        found = []
        if self._settings.wrong_likelihood:
            found.append(
                f"The likelihood is deliberately wrong: the data have about {WRONG_NOISE:g} times its noise."
            )
        if len(self._ranks) < 100:
            found.append("With fewer than 100 replicates, only gross faults can show.")
        if (share := self.tables["fits"]["failed"].mean()) > 0.1:
            found.append(
                f"{share:.0%} of the fits failed. Give a longer [sampler], or narrower priors."
            )
        return found

    @property
    def findings(self) -> list[str]:
        coverage, fits = self.tables["coverage"], self.tables["fits"]
        flagged = coverage.sort_values("p_value")["name"][coverage["flagged"]].tolist()
        verdict = f"No miscalibration was found in {len(coverage)} quantities."
        if flagged:
            worst = ", ".join(flagged[:3])
            verdict = f"MISCALIBRATED in {len(flagged)} of {len(coverage)} quantities, most clearly {worst}."
        shares = ", ".join(f"{value:.1%}" for value in coverage.filter(like="coverage_").mean())
        return [
            verdict,
            f"The 50%, 80% and 95% intervals held the simulated truth in {shares} of cases.",
            f"{fits['failed'].sum()} of {len(fits)} fits failed (R-hat above {MAX_RHAT}, over 2% of "
            f"draws divergent, or no fit at all). {fits['repeated'].sum()} needed a second, longer fit.",
        ]

    def _plot(self) -> "Figure":
        from yearclass.report.style import BLUE, GREY, ORANGE, panels

        shown, bins = self.tables["coverage"].nsmallest(32, "p_value"), 10
        figure, axes = panels(len(shown), columns=4, height=1.4)
        for axis, (_, row) in zip(axes, shown.iterrows(), strict=True):
            counts, edges = np.histogram(self._ranks[row["name"]], bins, (-0.5, RANKED_DRAWS + 0.5))
            axis.axhspan(
                *stats.binom.interval(0.99, len(self._ranks), 1 / bins),
                color=GREY,
                alpha=0.25,
                linewidth=0,
            )
            axis.stairs(
                counts, edges, fill=True, color=ORANGE if row["flagged"] else BLUE, alpha=0.7
            )
            axis.set_title(
                row["name"].replace("[", "\n[") if len(row["name"]) > 26 else row["name"],
                fontsize=8,
            )
            axis.set_xticks([])
        return figure

    def _page(self) -> Page:
        page = Page(
            f"Calibration of the {self._settings.model} model, on simulated data",
            self.findings,
            self.warnings,
        )
        page.sections["Ranks"] = [
            Plot(
                self._plot,
                f"The rank of each true value among {RANKED_DRAWS} draws, least uniform first. Bars should "
                "stay in the grey 99% band. A U means intervals that are too narrow, and a slope means bias.",
            )
        ]
        page.sections["Coverage"] = [
            f"A quantity is flagged at a false-alarm rate of {_FALSE_ALARM:.0%} over all of them. This "
            "tests the computation, given the model. It cannot show that the model suits a real stock.",
            self.tables["coverage"],
        ]
        if self._settings.model == "assessment":
            page.sections["Stocks"] = [
                "A simulated stock is drawn again if a catch or index varies more than "
                f"{WIDEST_SWING:,}-fold over the years. This rule is ours. It looks at the data "
                "alone, so it does not bias the ranks."
            ]
        page.sections["Failed fits"] = [self.tables["fits"].query("failed")]
        return page
