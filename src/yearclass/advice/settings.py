"""Settings of the advice."""

from typing import Annotated, Literal

from pydantic import Field

from yearclass.assessment.projection.equilibrium import MAX_FBAR
from yearclass.assessment.projection.settings import Future
from yearclass.io.settings import NonNegative, Number, Positive, Section, Seed, Settings, Whole

Fbar = Annotated[Number, Field(ge=0, le=MAX_FBAR)]


class Rule(Section):
    target_f: Fbar
    trigger: Positive


class AdviceFuture(Future):
    fishing: Literal["recent"] | Fbar = "recent"
    weights: Literal["growth-model", "recent"] = "recent"


class AdviceSettings(Settings):
    """Biomass and catches are in tonnes."""

    seed: Seed = 1
    draws: Annotated[Whole, Field(ge=100, le=20_000)] = 4000
    blim: Positive | None = None
    btrigger: Positive | None = None
    interim_catch: NonNegative | None = None
    f: Annotated[tuple[Fbar, ...], Field(max_length=30)] = ()
    catch: Annotated[tuple[NonNegative, ...], Field(max_length=30)] = ()
    rules: Annotated[tuple[Rule, ...], Field(max_length=10)] = ()
    spr: Annotated[tuple[Annotated[Number, Field(gt=0, lt=1)], ...], Field(max_length=10)] = (
        0.3,
        0.4,
    )
    future: AdviceFuture = AdviceFuture()
