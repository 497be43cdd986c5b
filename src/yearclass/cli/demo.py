import typer

import yearclass
from yearclass.cli import common


def command(out: common.Out = None, config: common.Config = None, seed: common.Seed = None) -> None:
    """Assess a simulated herring stock, fit oil's toxicity, and value a spill."""
    folder = common.destination(out, "demo")
    with common.progress_display() as progress:
        results = yearclass.demo(folder, config, seed=seed, progress=progress)
    for name, result in results.items():
        typer.secho(f"\n{name.title()}", bold=True)
        common.announce(result, folder / ("" if name == "assessment" else name) / "report.html")
    if not all(result.converged for result in results.values()):
        raise typer.Exit(common.NOT_CONVERGED)
