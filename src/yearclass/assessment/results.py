"""A fitted assessment: its tables, and saving and loading it."""

import hashlib
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from yearclass.assessment import dynamics, replicates
from yearclass.assessment.design import Design, build_design
from yearclass.assessment.fitting import UNITS, model_probabilities, sample_posterior
from yearclass.assessment.future import Worlds
from yearclass.assessment.settings import PROCESSES, AssessmentSettings
from yearclass.biology.recruitment import CURVES
from yearclass.errors import InputError
from yearclass.inference.posterior import SAVED_FILES, Posterior
from yearclass.inference.priors import Prior
from yearclass.inference.progress import Progress, silent
from yearclass.inference.summaries import estimates, stack
from yearclass.io.detect import read_stock_files
from yearclass.io.results import read_json, read_run, write_json
from yearclass.io.settings import Config, load_settings
from yearclass.io.stock import Stock, stock_from_json, stock_to_json
from yearclass.report.page import Page
from yearclass.report.result import SIMULATED, Fit

_REPORT_DRAWS = 2000


class Assessment(Fit):
    """A fitted stock assessment, from `assess` or `load_fit`."""

    _command = "assess"

    def __init__(
        self, stock: Stock, settings: AssessmentSettings, design: Design, run: Posterior
    ) -> None:
        super().__init__(settings, stock.files, run)
        self._stock, self._settings, self._design = stock, settings, design
        self._name = settings.name or stock.name

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Estimates by year of ssb, total_biomass, recruits, fbar, catch and eggs."""
        years = self._design.stock.years
        return stack(
            estimates(self._run.draws[name], unit, year=years, quantity=name)
            for name, unit in UNITS.items()
        )

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "summary": self.summary,
            "at_age": self._at_age(),
            "models": self._models(),
            "standard_graphs": self._standard_graphs(),
            "checks": replicates.check_table(self._series),
            "residuals": replicates.residual_table(self._series),
        }
        if self._design.structure.covariates:
            tables["covariate_effects"] = self._effects()
        return tables

    @cached_property
    def findings(self) -> list[str]:
        from yearclass.assessment.status import describe_status

        return [*describe_status(self), *self._verdict()]

    @property
    def warnings(self) -> list[str]:
        return [SIMULATED] * self._stock.simulated + super().warnings

    def _page(self) -> Page:
        from yearclass.assessment.report import assessment_page

        return assessment_page(self)

    def _worlds(self, count: int, random: np.random.Generator) -> Worlds:
        return Worlds.from_draws(self._design, self._run.thinned(count), random)

    @cached_property
    def _sample(self) -> Worlds:
        """The draws behind the tables and plots by age."""
        count = min(self.diagnostics.draws, _REPORT_DRAWS)
        return self._worlds(count, np.random.default_rng(self._settings.seed))

    @cached_property
    def _states(self) -> dynamics.States:
        return self._sample.states()

    @cached_property
    def _series(self) -> list[replicates.SeriesFit]:
        random = np.random.default_rng([self._settings.seed, 1])
        return replicates.fit_series(self._design, self._sample.p, random)

    def _at_age(self) -> pd.DataFrame:
        stock, states = self._design.stock, self._states
        labels = {
            "year": np.repeat(stock.years, len(stock.ages)),
            "age": np.tile(stock.ages, len(stock.years)),
        }
        return stack(
            estimates(values, unit, **labels, quantity=name)
            for name, values, unit in (
                ("numbers", np.exp(states.log_numbers), "thousands"),
                ("fishing_mortality", states.fishing_mortality, "per year"),
                ("natural_mortality", states.natural_mortality, "per year"),
            )
        )

    def _models(self) -> pd.DataFrame:
        inputs, draws = self._design.inputs, self._run.draws
        ricker = draws["ricker_probability"].mean()
        rows = [
            ("recruitment_curve", *row)
            for row in zip(CURVES, inputs.curve_weights, (1 - ricker, ricker), strict=True)
        ]
        for name, weight in zip(self._design.sets, inputs.set_weights, strict=True):
            if f"set_probability[{name}]" in draws:
                rows.append(
                    ("covariate_set", name, weight, draws[f"set_probability[{name}]"].mean())
                )
        return pd.DataFrame(rows, columns=["kind", "name", "prior", "posterior"])

    def _effects(self) -> pd.DataFrame:
        """Each effect, given that its covariate is in the model."""
        design, p = self._design, self._sample.p
        sets = model_probabilities(design.structure, p, design.inputs, self._states).sum(axis=-1)
        rows = []
        for process, included in zip(PROCESSES, design.inputs.included, strict=True):
            for covariate, weights in zip(
                design.structure.covariates, (sets @ included).T, strict=True
            ):
                if (values := p.get(f"{process}_effect[{covariate}]")) is None:
                    continue
                weights = weights + 1e-300
                ends = np.quantile(
                    values, [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf"
                )
                mean = np.average(values, weights=weights)
                rows.append((process, covariate, weights.mean(), mean, *ends, "log change per sd"))
        columns = ["process", "covariate", "included", "mean", "lower", "median", "upper", "unit"]
        return pd.DataFrame(rows, columns=columns)

    def _standard_graphs(self) -> pd.DataFrame:
        """Medians and 95% intervals under the column names of ICES Standard Graphs."""
        stock = self._design.stock
        table = pd.DataFrame({"Year": stock.years})
        for quantity, name in (
            ("recruits", "Recruitment"),
            ("total_biomass", "TBiomass"),
            ("ssb", "StockSize"),
            ("fbar", "FishingPressure"),
        ):
            rows = self.summary[self.summary["quantity"] == quantity]
            for prefix, column in (("Low_", "lower"), ("", "median"), ("High_", "upper")):
                table[prefix + name] = rows[column].to_numpy()
        products = (stock.catch_numbers * stock.catch_weights).sum(axis=1)
        table["Catches"] = np.where(np.isnan(stock.catch_total), products, stock.catch_total)
        pressure = table.filter(like="FishingPressure").columns
        table.loc[stock.years > stock.last_catch_year, pressure] = np.nan
        return table

    def _write_more(self, folder: Path) -> None:
        super()._write_more(folder)
        (folder / "stock.json").write_text(stock_to_json(self._stock), "utf-8")
        priors = {name: prior.to_json() for name, prior in self._design.priors.items()}
        write_json({"priors": priors, "notes": self._design.stock.notes}, folder / "model.json")


def pin_choices(settings: AssessmentSettings, design: Design) -> AssessmentSettings:
    """The settings with every rule's outcome written in, so a saved fit outlives the rules."""
    stock, structure = design.stock, design.structure
    content: dict[str, Any] = settings.model_dump()
    content["data"] |= {
        "years": (int(stock.years[0]), int(stock.years[-1])),
        "plus_group": structure.ages[-1],
        "fbar_ages": design.fbar_ages,
    }
    content["fishing"] |= {
        "process": structure.fishing_process,
        "selectivity": "length" if structure.by_length else "age",
        "flat_from_age": structure.ages[structure.fished_ages - 1],
        "likelihood": design.likelihood,
    }
    surveys = {name: value for name, value in content["surveys"].items() if value["leave_out"]}
    for (survey, chosen), shape in zip(stock.surveys, structure.surveys, strict=True):
        surveys[survey.name] = chosen.model_dump() | {
            "timing": survey.timing,
            "plus_group": survey.plus_group,
            "measures": survey.measures,
            "catchability": "length" if shape.by_length else "age",
        }
    pinned = load_settings(AssessmentSettings, content | {"surveys": surveys})
    pinned.files.update(settings.files)
    return pinned


def read_stock(path: str | Path, config: Config = None) -> Stock:
    """Read a folder, an index file or a workbook. Of `config`, only [units] applies."""
    return read_stock_files(Path(path), load_settings(AssessmentSettings, config).units)


def assess(
    stock: str | Path | Stock,
    config: Config = None,
    *,
    preset: str | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Assessment:
    """Fit the assessment model. `config` is a TOML file or a dictionary of the same shape."""
    settings = load_settings(AssessmentSettings, config, preset=preset, seed=seed)
    source = stock if isinstance(stock, Stock) else read_stock(stock, settings)
    design = build_design(source, settings)
    run = sample_posterior(design, settings.sampler, settings.seed, progress)
    return Assessment(source, pin_choices(settings, design), design, run)


def load_fit(folder: str | Path) -> Assessment:
    """Open the --out folder of an earlier assessment."""
    folder = Path(folder)
    record = read_run(folder, "assess", *SAVED_FILES, "stock.json", "model.json")
    stock = stock_from_json((folder / "stock.json").read_text("utf-8"))
    saved = read_json(folder / "model.json")
    try:
        settings = load_settings(AssessmentSettings, record["settings"])
        design = build_design(stock, settings)
        if set(design.priors) != set(saved["priors"]):
            raise InputError("they describe another model")
    except InputError as error:
        raise InputError(
            f"{folder / 'run.json'}: its settings have been changed: {error}"
        ) from None
    settings.files.update(record["inputs"])
    design.stock.notes[:] = saved["notes"]
    design = design.with_priors(
        {name: Prior.from_json(saved["priors"][name]) for name in design.priors}
    )
    return Assessment(stock, settings, design, Posterior.read(folder))


def usable_fit(fit: str | Path | Assessment, *, allow_unconverged: bool) -> Assessment:
    """The fit that a later step builds on. One that did not converge is refused by default."""
    loaded = fit if isinstance(fit, Assessment) else load_fit(fit)
    if not loaded.converged and not allow_unconverged:
        place = "The assessment" if fit is loaded else f"{fit}: this assessment"
        raise InputError(
            f"{place} did not converge ({'; '.join(loaded.diagnostics.problems)}). Fit it again "
            "with more time, or pass --allow-unconverged for results that are marked as unreliable."
        )
    return loaded


def inherited_warnings(fit: Assessment) -> list[str]:
    unreliable = "The assessment behind these results did NOT converge. Do not rely on them."
    return [SIMULATED] * fit._stock.simulated + [unreliable] * (not fit.converged)


def fingerprint(fit: Assessment) -> dict[str, str]:
    """The input hashes of a later step: the assessment's own inputs, and one of its draws."""
    draws = np.ascontiguousarray(fit._run.draws["log_recruits"])
    return {**fit._input_files, "assessment draws": hashlib.sha256(draws.tobytes()).hexdigest()}
