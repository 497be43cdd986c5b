"""Fitting and opening the toxicity meta-analysis."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from yearclass.inference.posterior import SAVED_FILES, Posterior
from yearclass.inference.priors import apply_priors
from yearclass.inference.progress import Progress, silent
from yearclass.inference.summaries import Tables
from yearclass.io.results import read_json, read_run, write_json
from yearclass.io.settings import Config, load_settings
from yearclass.report.page import Page
from yearclass.report.result import Fit
from yearclass.toxicity import model, report
from yearclass.toxicity.data import Trials, read_trials
from yearclass.toxicity.record import DoseResponse, suspects
from yearclass.toxicity.settings import ToxicitySettings
from yearclass.toxicity.tables import tables_of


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
    suspects(lab, settings)
    progress("Loading the sampler", 0, 0)
    from yearclass.inference.sampler.sampling import sample

    target = model.target_of(model.model_data(lab, settings, priors), priors)
    axes = {"oil_effect": {"oil": list(lab.oils.index)}, "study_effect": {"study": lab.studies}}
    units = {name: prior.unit for name, prior in priors.items()} | dict.fromkeys(
        axes, "log per day"
    )
    samples = sample(target, settings.sampler, settings.seed, progress)
    return Toxicity(DoseResponse(lab, settings, Posterior.of(samples, axes, units)))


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
        DoseResponse(
            lab, load_settings(ToxicitySettings, record["settings"]), Posterior.read(folder)
        )
    )


class Toxicity(Fit):
    """The outcome of `fit_toxicity`."""

    _command = "toxicity"

    def __init__(self, record: DoseResponse) -> None:
        super().__init__(record.settings, record.trials.files, record.run)
        self.record = record

    @cached_property
    def tables(self) -> Tables:
        return tables_of(self.record)

    @property
    def findings(self) -> list[str]:
        return report.findings(self.record, self.tables)

    @property
    def warnings(self) -> list[str]:
        return report.warnings(self.record, self.tables)

    def _page(self) -> Page:
        return report.page(self.record, self.tables)

    def _write_more(self, folder: Path) -> None:
        super()._write_more(folder)
        lab = self.record.trials
        saved = {
            "rows": lab.rows.to_dict("split"),
            "oils": lab.oils.to_dict("split"),
            "bundled": lab.is_bundled,
        }
        write_json(saved, folder / "trials.json")
