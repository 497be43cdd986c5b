"""Settings of a calibration study."""

from typing import Annotated, Any, Literal

from pydantic import Field

from yearclass.io.settings import Seed, Settings, Whole


class CalibrationSettings(Settings):
    model: Literal["assessment", "toxicity", "ems"]
    replicates: Annotated[Whole, Field(ge=2, le=10_000)] = 100
    wrong_likelihood: bool = False
    seed: Seed = 1
    fit: dict[str, Any] = {}
