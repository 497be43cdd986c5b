from pathlib import Path
from typing import Annotated

import typer

import yearclass
from yearclass.cli.common import Config, Out, Seed, run


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Female records, counts or summaries.", show_default="the paper's tables"
        ),
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Refit to show what each kind of data adds.")
    ] = False,
    out: Out = None,
    config: Config = None,
    seed: Seed = None,
) -> None:
    """Estimate losses to an early mortality syndrome such as M74."""
    run(
        "ems",
        out,
        lambda progress: yearclass.fit_ems(
            files or (), config, compare=compare or None, seed=seed, progress=progress
        ),
    )
