"""Retrospective peels, hindcasts, leaving out surveys, and prior sensitivity."""

from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from yearclass.arrays import Array
from yearclass.assessment.preparation import MIN_YEARS
from yearclass.assessment.refits import QUANTITIES, refit, task_of
from yearclass.assessment.results import Assessment, fingerprint, inherited_warnings, usable_fit
from yearclass.inference.batch import Batch
from yearclass.inference.priors import Prior, PriorSetting, apply_priors
from yearclass.inference.progress import Progress, silent
from yearclass.inference.settings import Sampler
from yearclass.io.settings import Config, Seed, Settings, Whole, load_settings
from yearclass.report.page import Page, Plot
from yearclass.report.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDENING = 1.5
_NOTABLE_RHO = 0.2


class CheckSettings(Settings):
    """`priors` is one more refit, with these priors. `sampler` changes the fit's."""

    seed: Seed = 1
    peels: Annotated[Whole, Field(ge=0, le=20)] = 5
    leave_out_surveys: bool = True
    widen_priors: bool = True
    priors: dict[str, PriorSetting] = {}
    sampler: Sampler | None = None


def check_fit(
    fit: str | Path | Assessment,
    config: Config = None,
    *,
    peels: int | None = None,
    seed: int | None = None,
    allow_unconverged: bool = False,
    batch: Batch | None = None,
    progress: Progress = silent,
) -> "Checks":
    """Refit an assessment with data withheld and priors changed, to see how far it moves."""
    settings = load_settings(CheckSettings, config, peels=peels, seed=seed)
    base = usable_fit(fit, allow_unconverged=allow_unconverged)
    design = base._design
    if settings.peels > (most := len(design.stock.years) - MIN_YEARS):
        raise settings.fail(("peels",), f"this fit has years for at most {most} peels.")
    sampler = base._settings.sampler
    if settings.sampler:
        changes = {"draws": None} | settings.sampler.model_dump(exclude_unset=True)
        sampler = sampler.model_copy(update=changes)
        settings = settings.model_copy(update={"sampler": sampler})
    refit_settings = base._settings.model_copy(update={"seed": settings.seed, "sampler": sampler})
    task = partial(task_of, base._stock, refit_settings)
    tasks = {f"peel {n}": task(design.priors) | {"peel": n} for n in range(1, settings.peels + 1)}
    for number, survey in enumerate(design.structure.surveys if settings.leave_out_surveys else ()):
        tasks[f"without {survey.name}"] = task(design.priors) | {"without_survey": number}
    if settings.widen_priors:
        tasks["wider priors"] = task(
            {name: _widened(prior) for name, prior in design.priors.items()}
        )
    if settings.priors:
        tasks["your priors"] = task(apply_priors(design.priors, settings.priors, settings))
    return Checks(base, settings, (batch or Batch()).run(refit, tasks, progress))


def _widened(prior: Prior) -> Prior:
    return prior if prior.family == "uniform" else replace(prior, scale=_WIDENING * prior.scale)


def mohn_rho(full: Array, peeled: list[Array], last: int) -> float:
    """The mean relative difference from the full fit in each peel's last catch year."""
    return float(np.mean([peel[last - n] / full[last - n] - 1 for n, peel in enumerate(peeled, 1)]))


class Checks(Result):
    """The outcome of `check_fit`."""

    _command = "check"

    def __init__(self, fit: Assessment, settings: CheckSettings, refits: dict[str, Any]) -> None:
        super().__init__(settings, fingerprint(fit))
        self._fit, self._refits = fit, refits
        self._peels = [refits[f"peel {n}"] for n in range(1, settings.peels + 1)]
        self._years = fit._design.stock.years
        self._last = int(fit._design.stock.last_catch_year - self._years[0])
        self._full = {name: np.median(fit._run.draws[name], axis=0) for name in QUANTITIES}

    @property
    def converged(self) -> bool:
        return self._fit.converged and all(run["converged"] for run in self._refits.values())

    @property
    def warnings(self) -> list[str]:
        failed = ", ".join(name for name, run in self._refits.items() if not run["converged"])
        remedy = "Raise max_seconds under [sampler] in this command's settings."
        return inherited_warnings(self._fit) + [
            f"These refits did NOT converge: {failed}. {remedy}"
        ] * bool(failed)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        rho = [
            (
                name,
                len(self._peels),
                mohn_rho(full, [p["medians"][name] for p in self._peels], self._last),
            )
            for name, full in self._full.items()
            if self._peels
        ]
        hindcast = self._hindcast()
        errors = hindcast.assign(
            error=(hindcast["predicted"] - hindcast["observed"]).abs(),
            naive_error=(hindcast["naive"] - hindcast["observed"]).abs(),
        ).groupby("survey", sort=False)
        mase = errors["error"].mean() / errors["naive_error"].mean()
        return {
            "mohn_rho": pd.DataFrame(rho, columns=["quantity", "peels", "rho"]),
            "mase": pd.DataFrame({"years": errors.size(), "mase": mase}).reset_index(),
            "hindcast": hindcast,
            "refits": self._comparison(),
            "trajectories": self._trajectories(),
            "prior_sensitivity": self._prior_shifts(),
        }

    def _trajectories(self) -> pd.DataFrame:
        tables = []
        for run, result in {"full": {"medians": self._full}, **self._refits}.items():
            end = self._last + 1 - (int(run.split()[1]) if run.startswith("peel ") else 0)
            for name in QUANTITIES:
                medians = result["medians"][name][:end]
                tables.append(
                    pd.DataFrame(
                        {"run": run, "year": self._years[:end], "quantity": name, "median": medians}
                    )
                )
        return pd.concat(tables, ignore_index=True)

    def _comparison(self) -> pd.DataFrame:
        """Each refit against the full fit, in the refit's last catch year."""
        rows = []
        for run, result in self._refits.items():
            at = self._last - (int(run.split()[1]) if run.startswith("peel ") else 0)
            changes = [
                result["medians"][name][at] / self._full[name][at] - 1 for name in QUANTITIES
            ]
            facts = [result[key] for key in ("ricker_probability", "max_rhat", "converged")]
            rows.append([run, self._years[at], *changes, *facts])
        changed = [f"{name}_change" for name in QUANTITIES]
        columns = ["run", "year", *changed, "ricker_probability", "max_rhat", "refit_converged"]
        return pd.DataFrame(rows, columns=columns)

    def _hindcast(self) -> pd.DataFrame:
        """One-year forecasts of each survey's mean log index, and the last value as a rival."""
        structure, rows = self._fit._design.structure, []
        for peel, result in enumerate(self._peels, start=1):
            for index, predictions in result["surveys"].items():
                series = self._fit._design.inputs.series[int(index)]
                survey = structure.surveys[structure.series[int(index)].survey or 0]
                row = structure.n_years - peel - survey.rows[0]
                if not 0 < row < len(series.used):
                    continue
                for before in np.flatnonzero(series.used[:row] @ series.used[row])[-1:]:
                    ages = series.used[row] * series.used[before] > 0
                    values = (series.values[row], np.array(predictions[row]), series.values[before])
                    rows.append(
                        [survey.name, self._years[-peel], *(v[ages].mean() for v in values)]
                    )
        table = pd.DataFrame(rows, columns=["survey", "year", "observed", "predicted", "naive"])
        return table.sort_values(["survey", "year"], ignore_index=True)

    def _prior_shifts(self) -> pd.DataFrame:
        """The effect of moving each prior by one of its sd, by reweighting the fit's draws."""
        draws, rows = self._fit._run.draws, []
        logs = np.log([draws["ssb"][:, self._last], draws["fbar"][:, self._last]])
        for name, prior in self._fit._design.priors.items():
            for shift in (-1, 1) if prior.scale > 0 else ():
                weights = np.exp(shift * prior.score(draws[name]))
                weights /= weights.sum()
                changes = np.expm1(logs @ weights - logs.mean(axis=1))
                ricker = draws["ricker_probability"] @ weights
                rows.append([name, float(prior.at(0)), float(prior.at(shift)), *changes, ricker])
        columns = [
            "name",
            "prior_median",
            "moved_to",
            "ssb_change",
            "fbar_change",
            "ricker_probability",
        ]
        table = pd.DataFrame(rows, columns=columns)
        return table.sort_values("ssb_change", key=abs, ascending=False, ignore_index=True)

    @property
    def findings(self) -> list[str]:
        tables, found = self.tables, []
        if self._peels:
            ssb, fbar, recruits = tables["mohn_rho"]["rho"]
            verdict = "no strong retrospective pattern"
            if abs(ssb) > _NOTABLE_RHO:
                verdict = f"a retrospective pattern: SSB has been {'over' if ssb > 0 else 'under'}estimated"
            found.append(
                f"There is {verdict}. Over {len(self._peels)} peels, Mohn's rho is {ssb:+z.2f} for "
                f"SSB, {fbar:+z.2f} for F and {recruits:+z.2f} for recruits."
            )
        if len(mase := tables["mase"]):
            scores = ", ".join(f"{row.survey} {row.mase:.2f}" for row in mase.itertuples())
            found.append(
                f"The model forecasts {(mase['mase'] < 1).sum()} of {len(mase)} surveys better "
                f"than repeating their last value does (MASE below 1): {scores}."
            )
        others = tables["refits"][~tables["refits"]["run"].astype(str).str.startswith("peel ")]
        for _, row in others.sort_values("ssb_change", key=abs).tail(1).iterrows():
            found.append(
                f"Of the other refits, '{row['run']}' moves the last SSB most: {row['ssb_change']:+z.0%}."
            )
        for _, row in tables["prior_sensitivity"].head(1).iterrows():
            found.append(
                f"The prior that matters most is that of {row['name']}: moving its median from "
                f"{row['prior_median']:.3g} to {row['moved_to']:.3g} changes the last SSB by "
                f"{row['ssb_change']:+z.0%}."
            )
        return found

    def _plot(self, *, peels: bool) -> "Figure":
        from yearclass.assessment.plots import refit_comparison

        table = self.tables["trajectories"]
        chosen = (table["run"].str.startswith("peel ") == peels) & (table["run"] != "full")
        return refit_comparison(self._fit, table[chosen], 20 if peels else len(self._years))

    def _page(self) -> Page:
        tables = self.tables
        caption = "Medians of each refit over the full fit's 50% and 95% intervals."
        page = Page(f"Checks of the assessment: {self._fit._name}", self.findings, self.warnings)
        if self._peels:
            page.sections["Retrospective"] = [
                "Each peel removes one more calendar year of catches and surveys. We call a "
                f"pattern strong when Mohn's rho for SSB is beyond {_NOTABLE_RHO} either way.",
                Plot(partial(self._plot, peels=True), caption),
                tables["mohn_rho"],
            ]
            page.sections["Hindcast"] = [
                "Each peel forecasts the next survey, without that year's catch. Values are the "
                "log index, averaged over ages. MASE from so few years is itself uncertain.",
                tables["mase"],
                tables["hindcast"],
            ]
        if len(self._refits) > len(self._peels):
            page.sections["Surveys left out, and other priors"] = [
                f"'Wider priors' has every prior's sd multiplied by {_WIDENING}.",
                Plot(partial(self._plot, peels=False), caption),
            ]
        page.sections["All refits"] = ["Changes are relative: 0.1 is 10% more.", tables["refits"]]
        page.sections["Prior sensitivity"] = [
            "Each prior is moved by one sd, and the fit's draws are reweighted. The twenty largest "
            "effects on the last SSB follow. Changes of a few percent are Monte Carlo noise.",
            tables["prior_sensitivity"].head(20),
        ]
        return page
