"""Which assumptions decide the history of Central Baltic herring, 1974-2007."""

import tomllib

import pandas as pd

import yearclass
from benchmarks.measure import DATA, ROOT, show

VARIANTS = {
    "standard": {},
    "published": {"preset": "published"},
    "egg survival near 5e-4": {"priors": {"egg_survival": {"median": 5e-4, "cv": 0.5}}},
}


def main():
    settings = tomllib.loads((ROOT / "examples/central-baltic-herring.toml").read_text())
    rows = {}
    for name, change in VARIANTS.items():
        fit = yearclass.assess(
            DATA / "central-baltic-herring",
            settings | change | {"sampler": {"chains": 2, "draws": 500}},
        )
        medians = fit.summary.pivot(index="year", columns="quantity", values="median")
        biomass = medians["total_biomass"] / 1000
        scalars = fit.parameters.set_index("name")["median"]
        rows[name] = {
            **{f"ssb {year}": medians["ssb"][year] / 1000 for year in (1974, 1986, 2001, 2007)},
            **{f"fbar {year}": medians["fbar"][year] for year in (1974, 1986, 2001, 2007)},
            "biomass 1974-78": biomass[:5].mean(),
            "biomass 2003-07": biomass[-5:].mean(),
            "F peak": medians["fbar"].rolling(3, center=True).mean().idxmax(),
            "M": scalars.get("mortality_level"),
            "M cv": scalars.get("mortality_cv"),
            "bias": scalars.get("survey_bias[acoustic]"),
            "ricker": fit.tables["models"]["posterior"][1],
            "rhat": fit.diagnostics.max_rhat,
        }
        print(name, rows[name], flush=True)
    show("Biomass is in kt. Two chains of 500 draws", pd.DataFrame(rows).T)


if __name__ == "__main__":
    main()
