"""What every command returns: tables and a report that can be saved as a folder."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from yearclass.inference.priors import Z95, Prior
from yearclass.io.results import staged, write_csv
from yearclass.io.settings import Settings
from yearclass.report.page import Block, Page, Plot

if TYPE_CHECKING:
    import xarray as xr

    from yearclass.inference.diagnostics import Diagnostics
    from yearclass.inference.posterior import Posterior

SIMULATED = "These data are simulated. The results describe nothing real."


class Result(ABC):
    """`tables` holds each CSV file that `save` writes, by its name without the ending."""

    _command: ClassVar[str]

    def __init__(self, settings: Settings, input_files: Mapping[str, str]) -> None:
        self._saved_settings = settings
        self._input_files = {**input_files, **settings.files}

    @property
    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]: ...

    @property
    @abstractmethod
    def findings(self) -> list[str]:
        """The main results in plain words."""

    @property
    def warnings(self) -> list[str]:
        """What a reader must know before using the numbers."""
        return []

    @property
    def converged(self) -> bool:
        """False if the numbers rest on a fit or an optimisation that did not converge."""
        return True

    @abstractmethod
    def _page(self) -> Page: ...

    def _write_more(self, folder: Path) -> None:  # noqa: B027
        """Write the files other than the tables and the report."""

    def _record(self) -> dict[str, Any]:
        settings = self._saved_settings.model_dump(mode="json", exclude_none=True)
        return {
            "converged": self.converged,
            **({"simulated": True} if any(SIMULATED in text for text in self.warnings) else {}),
            "seed": settings.get("seed"),
            "settings": settings,
            "inputs": self._input_files,
        }

    def save(self, folder: str | Path) -> Path:
        """Write every result file into `folder`, and return the report's path."""
        with staged(Path(folder), self._command, self._record()) as scratch:
            for name, table in self.tables.items():
                marked = table if self.converged else table.assign(converged=False)
                write_csv(marked, scratch / f"{name}.csv")
            self._write_more(scratch)
            (scratch / "report.html").write_text(self._page().html(), "utf-8")
        return Path(folder) / "report.html"

    def __repr__(self) -> str:
        return "\n".join([f"<{type(self).__name__}>", *self.warnings, *self.findings])


class Fit(Result):
    """A result that rests on its own MCMC run."""

    def __init__(
        self, settings: Settings, input_files: Mapping[str, str], run: "Posterior"
    ) -> None:
        super().__init__(settings, input_files)
        self._run = run

    @property
    def posterior(self) -> "xr.Dataset":
        """The draws, by chain and draw."""
        return self._run.dataset

    @property
    def parameters(self) -> pd.DataFrame:
        return self._run.table

    @property
    def diagnostics(self) -> "Diagnostics":
        return self._run.diagnostics

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged

    @property
    def warnings(self) -> list[str]:
        return [] if self.diagnostics.converged else [self.diagnostics.verdict()]

    def _verdict(self) -> list[str]:
        """The finding on convergence. A failure is among the warnings instead."""
        return [self.diagnostics.verdict()] if self.converged else []

    def _write_more(self, folder: Path) -> None:
        self._run.write(folder)

    def _prior_section(
        self, priors: Mapping[str, Prior], plotted: list[str] | None = None
    ) -> list[Block]:
        from yearclass.report.style import priors_and_posteriors

        shown = {n: p for n, p in priors.items() if p.scale > 0 and n in (plotted or priors)}
        table = pd.DataFrame(
            {"name": list(priors), "prior": [p.describe() for p in priors.values()]}
        )
        table = table.merge(self.parameters.drop(columns=["mean", "ess_tail"]), how="left")
        plot = Plot(
            lambda: priors_and_posteriors(shown, self._run.draws),
            "Priors (orange), and posteriors (blue) with their 95% intervals. Where they "
            "coincide, the data say nothing "
            "and the result rests on the prior.",
        )
        conflicts = [
            f"{name}: the posterior lies outside the prior's 95% interval. Either the prior or "
            "the model's reading of the data is off."
            for name, prior in priors.items()
            if prior.scale > 0
            and prior.family != "uniform"
            and abs(prior.score(np.median(self._run.draws[name]))) > Z95
        ]
        return [*([plot] if shown else []), conflicts, table.fillna({"unit": ""})]
