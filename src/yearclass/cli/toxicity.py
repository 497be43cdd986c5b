from pathlib import Path
from typing import Annotated

import typer

import yearclass
from yearclass.cli.common import Config, Out, Preset, Seed, run, value_of


def command(
    lab: Annotated[
        Path | None, typer.Argument(help="A table of trials.", show_default="the thesis's")
    ] = None,
    out: Out = None,
    config: Config = None,
    api_gravity: Annotated[
        list[float] | None, typer.Option(help="Predict for an untested oil. May be repeated.")
    ] = None,
    preset: Preset = None,
    curve: Annotated[
        str | None, typer.Option(help="thesis, power, power-by-oil or power-by-study.")
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Score every curve on left-out data.")
    ] = False,
    seed: Seed = None,
) -> None:
    """Fit the meta-analysis of oil's toxicity to eggs, and attribute a past spill."""
    run(
        "toxicity",
        out,
        lambda progress: yearclass.fit_toxicity(
            lab,
            config,
            preset=value_of(preset),
            untested=api_gravity,
            curve=curve,
            compare=compare or None,
            seed=seed,
            progress=progress,
        ),
    )
