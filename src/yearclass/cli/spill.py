from pathlib import Path
from typing import Annotated

import typer

import yearclass
from yearclass.cli.common import (
    AllowUnconverged,
    Config,
    FitArgument,
    Out,
    Preset,
    Seed,
    run,
    value_of,
)
from yearclass.errors import InputError


def command(
    fit: FitArgument,
    scenarios: Annotated[
        str | None, typer.Option(help="A TOML file, or 'published' for the thesis's 36.")
    ] = None,
    oil: Annotated[str | None, typer.Option(help="A tested oil, such as 'light fuel'.")] = None,
    api_gravity: Annotated[float | None, typer.Option(help="Of an untested oil.")] = None,
    concentration: Annotated[
        str | None, typer.Option(help="Total PAH with its unit: 0.05ppm or 50ppb.")
    ] = None,
    oiled_share: Annotated[
        float | None, typer.Option(help="The share of eggs oiled, 0 to 1.")
    ] = None,
    slick: Annotated[
        Path | None, typer.Option(help="Take the oiled share from this `spawning` result.")
    ] = None,
    zones: Annotated[
        Path | None, typer.Option(help="A table of zones: oiled_share, tpah_ppm, exposure_days.")
    ] = None,
    exposure_days: Annotated[
        float | None, typer.Option(help="Days in oil.", show_default="15, sd 4")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            help="last, lowest, now, or a year: it may follow the fit.", show_default="last"
        ),
    ] = None,
    toxicity: Annotated[
        Path | None, typer.Option(help="The --out folder of a toxicity fit.")
    ] = None,
    draws: Annotated[int | None, typer.Option(help="Paired draws.", show_default="8000")] = None,
    out: Out = None,
    config: Config = None,
    preset: Preset = None,
    seed: Seed = None,
    allow_unconverged: AllowUnconverged = False,
) -> None:
    """Turn an oil spill into losses in tonnes and money."""
    flags = {
        "oil": oil,
        "api_gravity": api_gravity,
        "concentration": concentration,
        "oiled_share": {"result": str(slick.resolve())} if slick else oiled_share,
        "exposure_days": exposure_days,
        "zones": str(zones.resolve()) if zones else None,
        "start": start,
    }
    case = {name: value for name, value in flags.items() if value is not None}
    if case and scenarios:
        raise InputError("Give either --scenarios or the flags of a single spill, not both.")
    if slick and oiled_share is not None:
        raise InputError("Give either --slick or --oiled-share, not both.")
    run(
        "spill",
        out,
        lambda progress: yearclass.assess_spill(
            fit,
            case or scenarios,
            config,
            toxicity=toxicity,
            preset=value_of(preset),
            seed=seed,
            draws=draws,
            allow_unconverged=allow_unconverged,
            progress=progress,
        ),
    )
