"""The fitted syndrome model: its tables and its report."""

from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.ems import model
from yearclass.ems.checks import mixed_p_values
from yearclass.ems.masking import without
from yearclass.ems.prediction import FIGURE_2, forecast, predict_eggs
from yearclass.ems.records import UNSAMPLED, Records, read_records
from yearclass.ems.settings import EmsSettings
from yearclass.ems.simulation import draw_parameters
from yearclass.errors import spans, suggest
from yearclass.inference.posterior import Posterior
from yearclass.inference.progress import Progress, silent
from yearclass.inference.summaries import estimates, stack
from yearclass.io.settings import Config, load_settings
from yearclass.io.text import fold
from yearclass.report.page import Page, Plot, interval
from yearclass.report.result import SIMULATED, Fit

QUANTITIES = ("affected", "severity", "mortality")
_CURVE_FEMALES = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


def fit_ems(
    files: str | Path | Sequence[str | Path] = (),
    config: Config = None,
    *,
    compare: bool | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> "Syndrome":
    """Estimate early mortality by river and year. Without files, it runs on the paper's tables.

    `compare` adds refits that show the value of each kind of data, and of the assumed sample size.
    """
    settings = load_settings(EmsSettings, config, compare=compare, seed=seed)
    files = [files] if isinstance(files, str | Path) else files
    records = read_records(files, settings)
    focus = _focus(records, settings, paper=not files)
    structure, data = model.build(records, settings, model.priors_of(settings))
    fit = partial(
        sample_posterior, structure, records=records, settings=settings, progress=progress
    )
    run, refits = fit(data), {}
    if settings.compare:
        river = (records.cells["river"] == focus[0]).to_numpy()
        refits["other rivers only"] = fit(without(data, river, counts_too=True))
        refits["and its females affected"] = fit(without(data, river, counts_too=False))
        for factor in (0.5, 2):
            size = max(1, factor * settings.summary_females)
            other = read_records(files, settings.model_copy(update={"summary_females": size}))
            if not other.cells.equals(records.cells):
                refits[f"{size:g} females per summary"] = fit(
                    model.build(other, settings, model.priors_of(settings))[1]
                )
    return Syndrome(records, settings, data, run, focus, refits)


def sample_posterior(
    structure: model.Structure,
    data: model.Data,
    records: Records,
    settings: EmsSettings,
    progress: Progress = silent,
) -> Posterior:
    progress("Loading the sampler", 0, 0)
    from yearclass.inference.sampling import sample

    samples = sample(
        model.target_of(structure, data, records, settings.seed),
        settings.sampler,
        settings.seed,
        progress,
    )
    by_year = {"year": records.years}
    axes = dict.fromkeys((*model.YEARLY_MARGINS, "partial_concentration"), by_year)
    by_river: dict[str, Any] = {"year": records.years, "river": [*records.rivers, UNSAMPLED]}
    return Posterior.of(
        samples, {**axes, **dict.fromkeys((*QUANTITIES, "total_loss"), by_river)}, {}
    )


def _focus(records: Records, settings: EmsSettings, *, paper: bool) -> tuple[str, int]:
    """By default the paper's example, or else the river with most data on offspring, in its last year."""
    cells, rivers = records.cells, {fold(name): name for name in (*records.rivers, UNSAMPLED)}
    best = (
        (cells["females"] * np.where(cells["kind"] == "counts", 1e-9, 1))
        .groupby(cells["river"])
        .sum()
        .idxmax()
    )
    river = settings.focus.river or ("Simojoki" if paper else best)
    if fold(river) not in rivers:
        raise settings.fail(
            ("focus", "river"), f"there is no such river. {suggest(river, rivers.values())}"
        )
    river = rivers[fold(river)]
    latest = max(cells["year"][cells["river"] == river], default=records.years[-1])
    year = settings.focus.year or (2000 if paper else latest)
    if year not in records.years:
        raise settings.fail(("focus", "year"), f"the data cover {spans(records.years)}.")
    return river, int(year)


class Syndrome(Fit):
    """The outcome of `fit_ems`."""

    _command = "ems"

    def __init__(
        self,
        records: Records,
        settings: EmsSettings,
        data: model.Data,
        run: Posterior,
        focus: tuple[str, int],
        refits: dict[str, Posterior],
    ) -> None:
        super().__init__(settings, records.files, run)
        self._records, self._settings, self._data, self._focus, self._refits = (
            records,
            settings,
            data,
            focus,
            refits,
        )
        self._rivers = [*records.rivers, UNSAMPLED]
        self._at = (slice(None), records.years.index(focus[1]), self._rivers.index(focus[0]))
        cells = records.cells
        detailed = cells[(cells["kind"] != "counts") & (cells["affected"] > 0)]
        self._informed = np.isin(records.years, detailed["year"])

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        records, draws = self._records, self._run.draws
        random = np.random.default_rng([self._settings.seed, 2])
        labels = {
            "year": np.repeat(records.years, len(self._rivers)),
            "river": self._rivers * len(records.years),
        }
        mortality = stack(
            estimates(draws[name], "proportion", **labels, quantity=name) for name in QUANTITIES
        )
        kinds = records.cells[["year", "river", "kind"]].rename(columns={"kind": "data"})
        mortality = mortality.merge(kinds, how="left").fillna({"data": "none"})
        mortality["severity_measured"] = mortality["year"].isin(
            np.array(records.years)[self._informed]
        )
        year = records.years[-1] + 1
        next_year = forecast(draws, model.yearly_scores(records, [year])[0], self._informed, random)
        tables = {
            "mortality": mortality,
            "forecast": estimates(
                np.column_stack([next_year[n] for n in QUANTITIES]),
                "proportion",
                year=year,
                quantity=QUANTITIES,
            ),
            "p_values": mixed_p_values(records, self._data, self._run.thinned(500), random),
            **self._eggs(random),
        }
        if self._refits:
            tables["comparison"] = stack(
                estimates(
                    values[:, None],
                    "proportion",
                    data=name,
                    river=self._focus[0],
                    year=self._focus[1],
                ).assign(sd=values.std())
                for name, values in self._compared.items()
            )
        return tables

    @cached_property
    def _compared(self) -> dict[str, Array]:
        """The focus's mortality under the paper's prior and each refit."""
        priors, random = (
            model.priors_of(self._settings),
            np.random.default_rng([self._settings.seed, 3]),
        )
        prior = np.concatenate(
            [draw_parameters(priors, 40, 1, random)["mortality"][:, 0] for _ in range(100)]
        )
        runs = list(self._refits.items())
        runs.insert(2, ("all data", self._run))
        return {"prior": prior, **{name: run.draws["mortality"][self._at] for name, run in runs}}

    def _eggs(self, random: np.random.Generator) -> dict[str, pd.DataFrame]:
        draws, chosen = self._run.draws, self._settings.prediction
        p = {name: draws[name][self._at[: draws[name].ndim]] for name in FIGURE_2}
        rows, curve = [], []
        for females in chosen.females:
            laid, dead = predict_eggs(p, females, chosen.fecundity, chosen.fecundity_sd, random)
            labels = {"river": self._focus[0], "year": self._focus[1], "females": females}
            rows.append(
                estimates(
                    np.column_stack([laid - dead, dead]),
                    "eggs",
                    **labels,
                    quantity=["eggs_surviving", "eggs_dying"],
                )
            )
        fixed = {name: np.full(20_000, value) for name, value in FIGURE_2.items()}
        for name, values, fecundity in (
            ("this fit", p, (chosen.fecundity, chosen.fecundity_sd)),
            ("the paper's figure 2", fixed, (3000, 300)),
        ):
            for females in _CURVE_FEMALES:
                dead = predict_eggs(values, females, fecundity[0], fecundity[1], random)[1]
                curve.append((name, females, dead.std() / dead.mean() if dead.any() else np.nan))
        return {
            "eggs": stack(rows),
            "eggs_cv": pd.DataFrame(curve, columns=["parameters", "females", "cv"]),
        }

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged and all(
            run.diagnostics.converged for run in self._refits.values()
        )

    @property
    def warnings(self) -> list[str]:
        found = [SIMULATED] * self._records.simulated + self._records.warnings + super().warnings
        found += [
            f"Refit '{name}': {run.diagnostics.verdict()}"
            for name, run in self._refits.items()
            if not run.diagnostics.converged
        ]
        if not self._informed.any():
            found.append(
                "No data follow affected offspring, so severity is the prior's alone, and "
                "mortality rests on it."
            )
        return found

    @property
    def findings(self) -> list[str]:
        rows = (
            self.tables["mortality"]
            .query(f"river == '{UNSAMPLED}' and quantity == 'mortality'")
            .set_index("year")
        )
        sampled = rows.loc[self._records.cells["year"].unique(), "median"]
        last, worst = self._records.years[-1], sampled.idxmax()
        found = [
            f"In a typical river, the syndrome killed {interval(rows.loc[last], '%', 100)} of the "
            f"offspring of {last}'s spawners. The worst year was {worst}, with "
            f"{interval(rows.loc[worst], '%', 100)}.",
            f"The forecast for {last + 1} is {interval(self.tables['forecast'].iloc[2], '%', 100)}.",
        ]
        table = self.parameters.set_index("name")
        for name, level in (("year_effect", "between years"), ("female_effect", "between females")):
            if self._settings.covariate and name in table.index:
                found.append(
                    f"One sd more {self._settings.covariate.name} {level} changes the log odds of "
                    f"being affected by {interval(table.loc[name])}."
                )
        return found + self._verdict()

    def _page(self) -> Page:
        from yearclass.ems import plots

        tables, records = self.tables, self._records
        river, year = self._focus
        priors = model.priors_of(self._settings)
        unmeasured = spans(np.array(records.years)[~self._informed])
        page = Page("Early mortality syndrome", self.findings, self.warnings)
        page.sections = {
            "Mortality by river": [
                Plot(
                    partial(plots.rivers, tables["mortality"], records.cells),
                    "Mortality from the syndrome by spawning year, with 95% intervals. Diamonds are the raw "
                    "share of females affected, and circles raw fry mortality from all causes. "
                    "Both overstate it.",
                )
            ],
            "Share affected and severity": [
                Plot(
                    partial(plots.components, tables["mortality"]),
                    "In an unsampled river. Severity is the chance that an affected female's offspring die.",
                ),
                f"No affected offspring were followed in {unmeasured}, so severity there rests on the prior."
                if unmeasured
                else "",
            ],
            "Forecast": [
                "Ours: the share affected follows the covariate if next year's value is given, and "
                "otherwise an AR(1) of past years. Severity is that of one of the last five years measured.",
                tables["forecast"],
            ],
            f"Eggs surviving in {river}, {year}": [
                f"At a fecundity of {self._settings.prediction.fecundity:g} eggs.",
                tables["eggs"],
                Plot(
                    partial(plots.egg_cv, tables["eggs_cv"]),
                    "The fewer the females, the less predictable the loss.",
                ),
            ],
            "Model checks": [
                Plot(
                    partial(plots.p_values, tables["p_values"]),
                    "Mixed predictive p-values follow the diagonal if the model fits.",
                )
            ],
            "Value of information": ["Run with --compare to see what each kind of data adds."],
            "Priors and posteriors": self._prior_section({n: priors[n] for n in list(priors)[:-1]}),
            "Data": [
                [
                    f"{len(records.rivers)} rivers and {len(records.cells)} river-years, "
                    f"{spans(records.years)}.",
                    *records.notes,
                ]
            ],
        }
        if self._refits:
            page.sections["Value of information"] = [
                Plot(
                    partial(plots.information, dict(list(self._compared.items())[:4])),
                    f"Mortality in {river}, {year}, as data are added.",
                ),
                tables["comparison"],
            ]
        return page
