"""The thesis's 36 spill scenarios on Central Baltic herring, with their cost."""

import pandas as pd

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
    show("The 36 scenarios, with the toxicity fit", costs)


if __name__ == "__main__":
    main()
