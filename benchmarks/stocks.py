"""Real stocks against their working groups' estimates, and the spill scenarios on one of them."""

import tomllib

import numpy as np
import pandas as pd

import yearclass
from benchmarks.measure import DATA, ROOT, out_folder, run, show

PAPER = ("central-baltic-herring", "--config", ROOT / "examples/central-baltic-herring.toml")
RUNS = {
    "paper's case": PAPER,
    "paper's case, published": (*PAPER, "--preset", "published"),
    **{
        name: (name,)
        for name in (
            "western-baltic-herring",
            "north-sea-cod",
            "north-sea-herring",
            "north-sea-haddock",
            "central-baltic-herring-ss3",
        )
    },
}


def against_working_group(stock, out):
    reference = DATA / "results" / f"{stock.removesuffix('-ss3')}.csv"
    if not reference.exists():
        return {}
    ours = pd.read_csv(out / "summary.csv").query("quantity == 'ssb'").set_index("year")["median"]
    logs = np.log(
        pd.concat([ours, pd.read_csv(reference, index_col="year")["ssb"]], axis=1).dropna()
    )
    return {
        "correlation": logs.corr().iloc[0, 1],
        "median_log_ratio": (logs["median"] - logs["ssb"]).abs().median(),
    }


def history(out):
    ours = pd.read_csv(out / "summary.csv").pivot(index="year", columns="quantity", values="median")
    ices = pd.read_csv(DATA / "results/central-baltic-herring.csv", index_col="year")
    both = ours[["ssb", "fbar"]].join(ices[["ssb", "fbar"]].add_suffix(" ICES"))
    show("The paper's case", both.loc[[1974, 1986, 1998, 2001, 2007]])


def ricker_sensitivity():
    """P(Ricker) under other priors of the curve."""
    settings, rows = tomllib.loads(PAPER[2].read_text()), {}
    for median in (2e-5, 5e-4):
        priors = {"egg_survival": {"median": median, "cv": 0.5}}
        fit = yearclass.assess(DATA / PAPER[0], settings | {"priors": priors})
        rows[median] = {"ricker": fit.tables["models"]["posterior"][1], "converged": fit.converged}
    show("By the prior median of egg survival", rows)


def main():
    folder, rows = out_folder("stocks"), {}
    for number, (name, (stock, *options)) in enumerate(RUNS.items()):
        out = folder / str(number)
        rows[name] = run("assess", DATA / stock, *options, out=out) | against_working_group(
            stock, out
        )
        rows[name]["ricker"] = pd.read_csv(out / "models.csv")["posterior"][1]
        print(name, rows[name], flush=True)
    show("Assessments, compile included", rows)
    history(folder / "0")
    ricker_sensitivity()
    spills = {
        preset: run(
            "spill",
            folder / "0",
            "--scenarios",
            "published",
            "--preset",
            preset,
            out=folder / preset,
        )
        for preset in ("standard", "published")
    }
    show("The 36 spill scenarios, with the toxicity fit", spills)
    for preset in spills:
        losses = pd.read_csv(folder / preset / "losses.csv").query(
            "start == 'lowest' and oil == 'light fuel'"
        )
        losses = losses.assign(
            million=losses["mean"] / 1e6, error=losses["mcse"] / losses["mean"].abs()
        )
        show(
            preset,
            losses.pivot(
                index=["quantity", "concentration"],
                columns="oiled_share",
                values=["million", "error"],
            ),
        )


if __name__ == "__main__":
    main()
