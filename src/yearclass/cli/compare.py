from pathlib import Path
from typing import Annotated

import typer

import yearclass
from yearclass.cli.common import AllowUnconverged, Config, Out, run


def command(
    fits: Annotated[list[Path], typer.Argument(help="The --out folders of assessments.")],
    out: Out = None,
    config: Config = None,
    reference: Annotated[
        Path | None, typer.Option(help="A working group's table of year, ssb, fbar and recruits.")
    ] = None,
    allow_unconverged: AllowUnconverged = False,
) -> None:
    """Overlay assessments, their scores and a working group's own summary."""
    run(
        "compare",
        out,
        lambda _: yearclass.compare_fits(
            fits, config, reference=reference, allow_unconverged=allow_unconverged
        ),
    )
