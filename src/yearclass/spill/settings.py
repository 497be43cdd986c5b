"""Settings of spill scenarios. docs/spill.md describes each."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from yearclass.assessment.projection.settings import Future
from yearclass.inference.uncertain import Distribution, Proportion, Uncertain, bounded
from yearclass.io.settings import (
    Listed,
    NonNegative,
    Number,
    Positive,
    Preset,
    Section,
    Seed,
    Settings,
    Share,
    Whole,
)
from yearclass.toxicity.settings import THESIS_EXPOSURE, Days, Dose, Gravity

MAX_SCENARIOS = 500
MAX_ZONES = 50
MAX_LEAD = 40


class Closure(Section):
    """`share` of the fishing stops for `years` years from each spill."""

    years: Annotated[Whole, Field(ge=0, le=50)]
    share: Share = 1.0


class ZoneSettings(Section):
    oiled_share: Proportion
    concentration: Dose
    exposure_days: Days | None = None


class ScenarioGrid(Section):
    """Every combination of the listed values is one scenario."""

    name: str | None = None
    start: Annotated[
        tuple[Literal["last", "lowest", "now"] | Whole, ...], Listed, Field(min_length=1)
    ] = ("last",)
    oil: Annotated[tuple[str, ...], Listed] = ()
    api_gravity: Annotated[tuple[Gravity, ...], Listed] = ()
    concentration: Annotated[tuple[Dose, ...], Listed] = ()
    oiled_share: Annotated[
        tuple[Annotated[Uncertain, bounded(0, 1, saved_draws=True)], ...],
        Listed,
    ] = ()
    zones: (
        str | Annotated[tuple[ZoneSettings, ...], Field(min_length=1, max_length=MAX_ZONES)] | None
    ) = None
    exposure_days: Annotated[tuple[Days, ...], Listed, Field(min_length=1)] = (THESIS_EXPOSURE,)
    larval_mortality: Annotated[tuple[Proportion, ...], Listed, Field(min_length=1)] = (
        Distribution(value=0),
    )
    adult_mortality: Annotated[tuple[Proportion, ...], Listed, Field(min_length=1)] = (
        Distribution(value=0),
    )
    closure: Closure | None = None
    repeat_after: tuple[Annotated[Whole, Field(ge=1)], ...] = ()

    @model_validator(mode="after")
    def _has_oil(self) -> Self:
        if not self.oil and not self.api_gravity:
            raise ValueError("give oil, or api_gravity for an oil that has not been tested")
        if self.zones and (self.concentration or self.oiled_share):
            raise ValueError("give either zones, or concentration and oiled_share")
        mapped = self.oiled_share and all(share.result for share in self.oiled_share)
        if not (self.zones or mapped or (self.concentration and self.oiled_share)):
            raise ValueError("give concentration and oiled_share, or zones")
        return self


class SizePrice(Section):
    from_kg: NonNegative
    factor: NonNegative


class Economics(Section):
    """`price` is per tonne, in `currency`."""

    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")] = "EUR"

    price: Annotated[Uncertain, bounded(0, 1e9)] = Distribution(mean=250, sd=5)
    price_by_size: tuple[SizePrice, ...] = ()
    price_flexibility: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    variable_cost_share: Share = 0.0
    discount_rate: Annotated[Number, Field(ge=0, lt=0.5)] = 0.0

    @model_validator(mode="after")
    def _price_in_currency(self) -> Self:
        if self.currency != "EUR" and "price" not in self.model_fields_set:
            raise ValueError(f"the default price is in EUR, so give price in {self.currency}")
        return self


class SpillSettings(Settings):
    preset: Preset = "standard"
    seed: Seed = 1
    draws: Annotated[Whole, Field(ge=100, le=50_000)] = 8000
    years: Annotated[Whole, Field(ge=2, le=50)] = 10
    egg_mortality: Literal["before-density-dependence", "after-density-dependence"] = (
        "before-density-dependence"
    )
    thresholds: Annotated[tuple[Positive, ...], Field(max_length=10)] = (1e5, 1e6, 1e7)
    recovered_within: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    recruitment: Literal["curve", "recent"] = "curve"
    known_catches: dict[int, NonNegative] = {}
    structural_range: bool = True
    economics: Economics = Economics()
    future: Future = Future()
    scenario: Annotated[tuple[ScenarioGrid, ...], Listed] = ()


def published_scenarios() -> list[dict[str, Any]]:
    """The thesis's 36: two starts, two oils, three concentrations and three oiled shares."""
    shares = [((0.9, 6), 0.1), ((5.5, 6), 0.5), ((6, 0.1), 1.0)]
    return [
        {
            "start": ["last", "lowest"],
            "oil": oil,
            "concentration": [
                {"mean": c, "sd": 0.002, "minimum": 0.001, "unit": "ppm"} for c in doses
            ],
            "oiled_share": [{"beta": beta, "nominal": nominal} for beta, nominal in shares],
        }
        for oil, doses in (("ANSCO", (0.006, 0.02, 0.04)), ("light fuel", (0.02, 0.05, 0.12)))
    ]
