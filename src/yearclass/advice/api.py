"""Reference points and a table of catch options from a fitted assessment."""

from functools import cached_property
from pathlib import Path

from yearclass.advice import report
from yearclass.advice.model import Outlook
from yearclass.advice.settings import AdviceSettings
from yearclass.advice.tables import tables_of
from yearclass.assessment.api import Assessment, usable_fit
from yearclass.inference.summaries import Tables
from yearclass.io.settings import Config, load_settings
from yearclass.report.page import Page
from yearclass.report.result import Result


def advise(
    fit: str | Path | Assessment,
    config: Config = None,
    *,
    blim: float | None = None,
    btrigger: float | None = None,
    fmsy: float | None = None,
    advice_year: int | None = None,
    interim_catch: float | None = None,
    recruitment: str | tuple[int, int] | None = None,
    f: list[float] | None = None,
    catch: list[float] | None = None,
    seed: int | None = None,
    allow_unconverged: bool = False,
) -> "Advice":
    """Reference points, the advised catch and its alternatives, and harvest rules compared.

    The advice is by default for the second year after the last catches. `recruitment` is "best",
    "recent", "curve", or the first and last year to follow.
    """
    settings = load_settings(
        AdviceSettings,
        config,
        blim=blim,
        btrigger=btrigger,
        fmsy=fmsy,
        advice_year=advice_year,
        interim_catch=interim_catch,
        recruitment=recruitment,
        f=f,
        catch=catch,
        seed=seed,
    )
    return Advice(Outlook(usable_fit(fit, allow_unconverged=allow_unconverged), settings))


class Advice(Result):
    """The outcome of `advise`."""

    _command = "advice"

    def __init__(self, record: Outlook) -> None:
        super().__init__(record.settings, record.fit.fingerprint)
        self.record = record

    @cached_property
    def tables(self) -> Tables:
        return tables_of(self.record)

    @property
    def converged(self) -> bool:
        return self.record.converged

    @property
    def findings(self) -> list[str]:
        return report.findings(self.record, self.tables)

    @property
    def warnings(self) -> list[str]:
        return report.warnings(self.record, self.tables)

    def _page(self) -> Page:
        return report.page(self.record, self.tables)
