"""The Bayesian fit of post-smolt mortality (Lai et al. 2021, equation 6 and appendix 3)."""

from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.arrays import Array, namespace
from yearclass.errors import InputError
from yearclass.foodweb.inputs import POST_SMOLT
from yearclass.foodweb.model import post_smolt_mortality
from yearclass.inference.densities import normal
from yearclass.inference.posterior import Posterior
from yearclass.inference.priors import Prior, PriorSetting, PriorTable, apply_priors
from yearclass.inference.progress import Progress, silent
from yearclass.inference.settings import Sampler
from yearclass.inference.summaries import estimates
from yearclass.inference.target import Target
from yearclass.io.settings import Config, Seed, Settings, load_settings
from yearclass.io.tables import has_column, read_table
from yearclass.io.text import sha256
from yearclass.report.page import Page, Plot, interval
from yearclass.report.result import SIMULATED, Fit

_NAMES = ("residual_sd", *POST_SMOLT)
_MIN_YEARS = 5


class PostSmoltSettings(Settings):
    seed: Seed = 1
    priors: dict[str, PriorSetting] = {}
    sampler: Sampler = Sampler(target_acceptance=0.95)


class _Data(NamedTuple):
    log_mortality: Array
    seals: Array
    food: Array
    priors: PriorTable


def _parameters(data: _Data, position: Array) -> dict[str, Array]:
    return dict(
        zip(_NAMES, namespace(position).unstack(data.priors.values(position), axis=-1), strict=True)
    )


def _log_expected(p: dict[str, Array], seals: Array, food: Array) -> Array:
    seal_effect, level, food_effect = (p[name][..., None] for name in POST_SMOLT)
    return namespace(level).log(post_smolt_mortality(seal_effect, level, food_effect, seals, food))


def _log_density(_: None, data: _Data, position: Array) -> Array:
    p = _parameters(data, position)
    residual = data.log_mortality - _log_expected(p, data.seals, data.food)
    return normal(residual, p["residual_sd"]).sum() - 0.5 * (position**2).sum()


def _read(path: Path) -> tuple[pd.DataFrame, list[str]]:
    table = read_table(path, has_column("smolts"), "year, seals, herring_ssb, smolts and survival")
    year, survival, mortality = (
        table.require("year"),
        table.find("survival"),
        table.find("mortality"),
    )
    if (survival is None) == (mortality is None):
        raise InputError(
            f"{path}: give one column of survival (0 to 1) or of mortality (a rate), not both or none."
        )
    series = pd.DataFrame({"year": table.integers(year, 1, 9999)})
    table.refuse(series["year"].duplicated(), year, "that year is already given above")
    for name in ("seals", "herring_ssb", "smolts", "mortality" if survival is None else "survival"):
        series[name] = table.numbers(column := table.require(name))
        table.refuse(series[name] <= 0, column, "a positive number is needed")
    if survival is not None:
        table.refuse(series["survival"] >= 1, survival, "a proportion below 1 is needed")
        series["mortality"] = -np.log(series.pop("survival"))
    warnings = [SIMULATED] * table.simulated
    if incomplete := int(series.isna().any(axis=1).sum()):
        warnings.append(f"{incomplete} years with a missing value were left out.")
    series = series.dropna().sort_values("year", ignore_index=True)
    if not _MIN_YEARS <= len(series) <= 1000:
        raise InputError(
            f"{path}: has {len(series)} complete years, but {_MIN_YEARS} to 1000 are needed."
        )
    series["food"] = series["herring_ssb"] / series["smolts"]
    if not 0.02 < series["food"].median() < 50:
        warnings.append(
            "`foodweb` needs herring in tonnes and smolts as individuals. These look otherwise."
        )
    return series, warnings


def fit_post_smolt(
    series: str | Path,
    config: Config = None,
    *,
    seed: int | None = None,
    progress: Progress = silent,
) -> "PostSmolt":
    """Fit post-smolt mortality to a table of year, seals, herring_ssb, smolts and survival."""
    settings = load_settings(PostSmoltSettings, config, seed=seed)
    rows, warnings = _read(path := Path(series))
    typical = rows.mean()
    defaults = (  # Ours: seals cause about a quarter of the deaths, and food lowers the rest by a fifth.
        Prior.positive(0.15, 0.8),
        Prior.positive(0.25 * typical["mortality"] / typical["seals"], 1.25, "per seal"),
        Prior.normal(float(np.log(typical["mortality"])), 1.0),
        Prior.positive(0.2 / typical["food"], 1.25, "smolts per tonne"),
    )
    priors = apply_priors(dict(zip(_NAMES, defaults, strict=True)), settings.priors, settings)
    columns = (
        np.log(rows["mortality"].to_numpy()),
        rows["seals"].to_numpy(),
        rows["food"].to_numpy(),
    )
    data = _Data(*columns, PriorTable.of(list(priors.values())))
    from yearclass.inference.sampling import sample

    target = Target(_log_density, None, data, np.zeros(4), partial(_parameters, data), scales=1)
    samples = sample(target, settings.sampler, settings.seed, progress)
    run = Posterior.of(samples, {}, {name: prior.unit for name, prior in priors.items()})
    return PostSmolt(settings, {path.name: sha256(path)}, run, rows, priors, warnings)


class PostSmolt(Fit):
    """The outcome of `fit_post_smolt`."""

    _command = "post-smolt"

    def __init__(
        self,
        settings: PostSmoltSettings,
        files: dict[str, str],
        run: Posterior,
        rows: pd.DataFrame,
        priors: dict[str, Prior],
        warnings: list[str],
    ) -> None:
        super().__init__(settings, files, run)
        self._rows, self._priors, self._warnings = rows, priors, warnings
        self._observed = np.log(rows["mortality"].to_numpy())
        self._expected = _log_expected(run.draws, rows["seals"].to_numpy(), rows["food"].to_numpy())
        noise = np.random.default_rng(settings.seed).standard_normal(self._expected.shape)
        self._replicated = self._expected + run.draws["residual_sd"][:, None] * noise
        self._squares = np.array(
            [((v - self._expected) ** 2).sum(axis=1) for v in (self._observed, self._replicated)]
        )

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        fitted = np.median(self._expected, axis=0)
        p_value = (self._replicated > self._observed).mean(axis=0)
        return {
            "checks": self._rows.assign(
                fitted=np.exp(fitted), residual=self._observed - fitted, p_value=p_value
            )
        }

    @property
    def warnings(self) -> list[str]:
        return self._warnings + super().warnings

    @property
    def findings(self) -> list[str]:
        effect = estimates(self._run.draws[POST_SMOLT[0]][:, None], "").iloc[0]
        p_values = self.tables["checks"]["p_value"]
        return [
            f"Each 10,000 seals add {interval(effect, '', 1e4)} to the post-smolt mortality rate.",
            f"The Bayesian p-values have mean {p_values.mean():.2f} and sd {p_values.std():.2f} (a good "
            "fit gives 0.50 and 0.29). That of the sum of squares is "
            f"{(self._squares[1] > self._squares[0]).mean():.2f}.",
            *self._verdict(),
        ]

    def _page(self) -> Page:
        from yearclass.foodweb import plots

        draw = partial(plots.post_smolt, self.tables["checks"], self._replicated, self._squares)
        page = Page("Post-smolt mortality of salmon", self.findings, self.warnings)
        page.sections["Predictive checks"] = [
            Plot(draw, "The fit with 50% and 95% predictive intervals, and its checks.")
        ]
        page.sections["Priors and posteriors"] = [
            "Default priors are ours, and allow only the signs that equation 6 assumes.",
            *self._prior_section(self._priors),
        ]
        return page
