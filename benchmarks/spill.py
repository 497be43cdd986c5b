"""The thesis's 36 spill scenarios on Central Baltic herring, with their cost."""

import numpy as np
import pandas as pd

import yearclass
from benchmarks.measure import DATA, ROOT, out_folder, run, show


def main():
    folder = out_folder("spill")
    if not (folder / "fit").exists():
        config = ROOT / "examples/central-baltic-herring.toml"
        print(
            run("assess", DATA / "central-baltic-herring", "--config", config, out=folder / "fit")
        )
    costs = {}
    for preset in ("standard", "published"):
        options = ("--scenarios", "published", "--preset", preset)
        costs[preset] = run("spill", folder / "fit", *options, out=folder / preset)
        losses = pd.read_csv(folder / preset / "losses.csv").query("oil == 'light fuel'")
        losses = losses[losses["quantity"].isin(["catch_value_change", "biomass_value_change"])]
        table = losses.pivot(
            index=["start", "quantity", "concentration"], columns="oiled_share", values="mean"
        )
        show(f"{preset}: light fuel, millions", table / 1e6)
        curves = pd.read_csv(folder / preset / "by_curve.csv")
        last = losses.query("start == 'last' and concentration == concentration.max()")["scenario"]
        show("From the last year, by curve", curves[curves["scenario"].isin(last)])
    draws = yearclass.load_fit(folder / "fit").record.worlds(4000, np.random.default_rng(1))
    eggs = draws.p["eggs"][:, [-1]]
    falling = draws.log_curve(0.99 * eggs) > draws.log_curve(eggs)
    print("Ricker:", draws.ricker.mean(), "Beyond its peak in the last year:", falling.mean())
    show("The 36 scenarios, with the toxicity fit", costs)


if __name__ == "__main__":
    main()
