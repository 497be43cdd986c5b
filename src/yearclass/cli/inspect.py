import json
from pathlib import Path
from typing import Annotated

import typer

import yearclass
from yearclass.cli.common import Config, StockArgument


def command(
    stock: StockArgument,
    config: Config = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    out: Annotated[Path | None, typer.Option(help="Also write a report with plots here.")] = None,
) -> None:
    """Show what is read from a stock's files, and the model they would get."""
    found = yearclass.inspect_stock(stock, config, out=out)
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
    found["files"] = [f"{table}: {file}" for table, file in found["files"].items()]
    for title in ("files", "model", "notes", "warnings"):
        lines += [f"{title.title()}:"] * bool(found[title]) + [
            f"  - {line}" for line in found[title]
        ]
    typer.echo("\n".join(lines + [f"Report: {Path(out or '') / 'report.html'}"] * bool(out)))
