"""Settings of the sampler."""

from typing import Annotated

from pydantic import Field

from yearclass.io.settings import Number, Positive, Section, Whole


class Sampler(Section):
    """`warmup` and `draws` are per chain. Without `draws`, sampling runs until it converges."""

    chains: Annotated[Whole, Field(ge=1, le=16)] = 4
    warmup: Annotated[Whole, Field(ge=20, le=10_000)] = 400
    draws: Annotated[Whole, Field(ge=10, le=20_000)] | None = None
    max_seconds: Positive = 600.0
    target_acceptance: Annotated[Number, Field(ge=0.5, le=0.999)] = 0.85
