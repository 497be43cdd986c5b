"""Settings of the toxicity analysis and of spill scenarios. docs/spill.md describes each."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from yearclass.assessment.future import Future
from yearclass.inference.priors import PriorSetting
from yearclass.inference.settings import Sampler
from yearclass.inference.uncertain import Distribution, Proportion, Uncertain, bounded
from yearclass.io.settings import (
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

PPM = {"ppm": 1.0, "mg/l": 1.0, "ppb": 1e-3, "ug/l": 1e-3, "\u03bcg/l": 1e-3}
MAX_SCENARIOS = 500


class Concentration(Distribution):
    """Total PAH in the water."""

    unit: Literal["ppm", "ppb"]

    @property
    def to_ppm(self) -> float:
        return PPM[self.unit]


def _with_unit(value: object) -> object:
    if isinstance(value, dict | Concentration):
        return value
    match = re.fullmatch(r"\s*([\d.eE+-]+)\s*(\S+)\s*", str(value))
    if not match or match[2].casefold() not in PPM:
        raise ValueError(
            'a number with a decimal point and a unit is needed, like "0.05 ppm" or "50 ppb"'
        )
    return {"value": float(match[1]), "unit": "ppm" if PPM[match[2].casefold()] == 1 else "ppb"}


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Dose = Annotated[Concentration, BeforeValidator(_with_unit), bounded(0, 1e6)]
Days = Annotated[Uncertain, bounded(0, 365)]
Gravity = Annotated[Number, Field(ge=0, le=100)]
Listed = BeforeValidator(_listed)

THESIS_EXPOSURE = Distribution(mean=15, sd=4, minimum=0.001)


class PastSpill(Section):
    """A spill whose extra egg mortality has been estimated, by its median and 97.5% point."""

    name: str
    median: Annotated[Number, Field(gt=0, lt=1)]
    upper: Annotated[Number, Field(gt=0, lt=1)]
    oils: tuple[str, ...] = ()
    concentration: Dose = Concentration(mean=0.006, sd=0.04, minimum=0.001, unit="ppm")
    exposure_days: Days = THESIS_EXPOSURE

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.upper <= self.median:
            raise ValueError("upper must be above median")
        return self


class ToxicitySettings(Settings):
    preset: Preset = "standard"
    seed: Seed = 1
    floor: Annotated[Number, Field(gt=0, lt=0.5)] = 0.01
    api_gravity: dict[str, Gravity] = {}
    untested: Annotated[tuple[Gravity, ...], Field(max_length=12)] = ()
    past_spill: PastSpill | None = None
    priors: dict[str, PriorSetting] = {}
    sampler: Sampler = Sampler(target_acceptance=0.98)


class Closure(Section):
    """`share` of the fishing stops for `years` years from each spill."""

    years: Annotated[Whole, Field(ge=0, le=50)]
    share: Share = 1.0


class ScenarioGrid(Section):
    """Every combination of the listed values is one scenario."""

    name: str | None = None
    start: Annotated[tuple[Literal["last", "lowest"] | Whole, ...], Listed, Field(min_length=1)] = (
        "last",
    )
    oil: Annotated[tuple[str, ...], Listed] = ()
    api_gravity: Annotated[tuple[Gravity, ...], Listed] = ()
    concentration: Annotated[tuple[Dose, ...], Listed, Field(min_length=1)]
    oiled_share: Annotated[
        tuple[Annotated[Uncertain, bounded(0, 1, saved_draws=True)], ...],
        Listed,
        Field(min_length=1),
    ]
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
        return self


class SizePrice(Section):
    from_kg: NonNegative
    factor: NonNegative


class Economics(Section):
    """`price` is in euros per tonne."""

    price: Annotated[Uncertain, bounded(0, 1e6)] = Distribution(mean=250, sd=5)
    price_by_size: tuple[SizePrice, ...] = ()
    price_flexibility: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    variable_cost_share: Share = 0.0
    discount_rate: Annotated[Number, Field(ge=0, lt=0.5)] = 0.0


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
