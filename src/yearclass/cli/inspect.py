import json
from typing import Annotated

import typer

import yearclass
from yearclass.cli.common import Config, StockArgument


def command(
    stock: StockArgument,
    config: Config = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what is read from a stock's files, and the model they would get."""
    found = yearclass.inspect_stock(stock, config)
    if as_json:
        typer.echo(json.dumps(found, indent=2))
        return
    lines = [
        found["name"] + " (SIMULATED data)" * found["simulated"],
        "Catch at age: {}-{}, ages {}-{}".format(*found["years"], *found["ages"]),
        f"Tables: {', '.join(found['tables'])}",
    ]
    if found["mean_catch_tonnes"] is not None:
        lines.append(f"Mean catch: {found['mean_catch_tonnes']:,.0f} tonnes a year")
    for survey in found["surveys"]:
        ages = "ages {}-{}".format(*survey["ages"]) if survey["ages"] else survey["measures"]
        timing = "not given" if survey["timing"] is None else f"{survey['timing']:.2f}"
        years = "{}-{}".format(*survey["years"])
        lines.append(f"Survey {survey['name']}: {years}, {ages}, timing {timing}")
    if found["covariates"]:
        lines.append(f"Covariates: {', '.join(found['covariates'])}")
    for title in ("model", "notes"):
        lines += [f"{title.title()}:"] * bool(found[title]) + [
            f"  - {line}" for line in found[title]
        ]
    typer.echo("\n".join(lines))
