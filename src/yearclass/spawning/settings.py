"""Settings of the spawning model. docs/spawning.md describes each."""

from typing import Annotated, Literal

from pydantic import Field

from yearclass.inference.priors import PriorSetting
from yearclass.inference.settings import Sampler
from yearclass.io.settings import (
    NonNegative,
    Number,
    Positive,
    Section,
    Seed,
    Settings,
    Share,
    Whole,
)

Model = Literal["sdm", "linear", "ricker", "beverton-holt"]
Zeros = Literal["inflated", "hurdle"]
MODELS: tuple[Model, ...] = ("sdm", "linear", "ricker", "beverton-holt")
ZEROS: tuple[Zeros, ...] = ("inflated", "hurdle")


class Places(Section):
    """Column names. Coordinates are in metres."""

    x: str = "x"
    y: str = "y"
    region: str = "region"


class SiteColumns(Places):
    count: str = "count"
    volume: str = "volume"
    year: str = "year"
    block: str = "block"


class FisheryColumns(Places):
    """For a table with a column per year, put {year} in `effort` and `catch`."""

    year: str = "year"
    effort: str = "effort"
    catch: str = "catch"
    weight: str = "weight"


class Rasters(Section):
    """GeoTIFF files on one grid, in place of a grid table."""

    region: str
    covariates: Annotated[dict[str, str], Field(min_length=1)]


class Change(Section):
    """Covariates are multiplied by `scale`, then moved by `shift`. `effort` multiplies fishing."""

    name: str
    shift: dict[str, Number] = {}
    scale: dict[str, Number] = {}
    effort: NonNegative = 1.0


class SpawningSettings(Settings):
    seed: Seed = 1
    model: Model | None = None
    zeros: Zeros = "inflated"
    covariates: Annotated[tuple[str, ...], Field(min_length=1, max_length=20)] | None = None
    crs: str | None = None
    cell_size: Positive = 300
    lag: Annotated[Whole, Field(ge=0, le=5)] = 1
    volume_unit: Literal["m3", "litres"] = "m3"
    larvae_per_kg: Positive | None = None
    slick_year: Whole | None = None
    female_share: Annotated[Share, Field(gt=0)] = 0.5
    representative_cells: Annotated[Whole, Field(ge=1)] = 100
    stand_in_cells: Positive = 5400
    map_draws: Annotated[Whole, Field(ge=50, le=4000)] = 400
    cross_validate: bool = False
    folds: Annotated[Whole, Field(ge=2, le=20)] = 3
    compare: bool = False
    sites: SiteColumns = SiteColumns()
    fishery: FisheryColumns = FisheryColumns()
    grid: Places = Places()
    rasters: Rasters | None = None
    change: Annotated[tuple[Change, ...], Field(max_length=10)] = ()
    priors: dict[str, PriorSetting] = {}
    sampler: Sampler = Sampler(warmup=600)
