from pathlib import Path
from typing import Annotated

import typer

import yearclass
from yearclass.cli import common


def command(
    stocks: Annotated[
        list[Path], typer.Argument(help="Stocks. Each may have its own settings.toml.")
    ],
    out: common.Out = None,
    config: common.Config = None,
    preset: common.Preset = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
) -> None:
    """Assess several stocks as one resumable batch."""
    folder = common.destination(out, "assess-many")
    batch = common.batch_for(out, "assess-many", workers, scheduler)
    common.run(
        "assess-many",
        out,
        lambda progress: yearclass.assess_many(
            stocks,
            folder,
            config,
            preset=common.value_of(preset),
            seed=seed,
            batch=batch,
            progress=progress,
        ),
        batch,
    )
