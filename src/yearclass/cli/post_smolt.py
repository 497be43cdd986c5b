from pathlib import Path
from typing import Annotated

import typer

import yearclass
from yearclass.cli.common import Config, Out, Seed, run


def command(
    series: Annotated[
        Path, typer.Argument(help="A table of year, seals, herring_ssb, smolts and survival.")
    ],
    out: Out = None,
    config: Config = None,
    seed: Seed = None,
) -> None:
    """Fit how seals and herring affect the survival of salmon post-smolts."""
    run(
        "post-smolt",
        out,
        lambda progress: yearclass.fit_post_smolt(series, config, seed=seed, progress=progress),
    )
