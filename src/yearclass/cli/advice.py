from typing import Annotated

import typer

import yearclass
from yearclass.cli.common import AllowUnconverged, Config, FitArgument, Out, Seed, run


def command(
    fit: FitArgument,
    out: Out = None,
    config: Config = None,
    blim: Annotated[float | None, typer.Option(help="The limit SSB, in tonnes.")] = None,
    btrigger: Annotated[
        float | None, typer.Option(help="Adds a rule that lowers Fmsy below this SSB.")
    ] = None,
    f: Annotated[
        list[float] | None, typer.Option("--f", help="A mean F to try. May be repeated.")
    ] = None,
    catch: Annotated[
        list[float] | None, typer.Option(help="A catch in tonnes. May be repeated.")
    ] = None,
    seed: Seed = None,
    allow_unconverged: AllowUnconverged = False,
) -> None:
    """Reference points, catch options and a Kobe plot."""
    run(
        "advice",
        out,
        lambda _: yearclass.advise(
            fit,
            config,
            blim=blim,
            btrigger=btrigger,
            f=f,
            catch=catch,
            seed=seed,
            allow_unconverged=allow_unconverged,
        ),
    )
