"""Which assumptions decide the history of Central Baltic herring, 1974-2007."""

import tomllib

import pandas as pd

import yearclass
from benchmarks.measure import DATA, ROOT, show

PAPERS_PROCESSES = {"survival": {"process_error": False}, "recruitment": {"autocorrelated": False}}
VARIANTS = {
    "standard": {},
    "published": {"preset": "published"},
    "no deviation of survival": PAPERS_PROCESSES,
    "M fixed at 0.2": PAPERS_PROCESSES | {"priors": {"mortality_level": {"fixed": 0.2}}},
    "survey bias fixed at 1": PAPERS_PROCESSES
    | {"priors": {"survey_bias[acoustic]": {"fixed": 1}}},
    "F independent between years, and steady": {
        "preset": "published",
        "priors": {"fishing_year_cv": {"fixed": 0.15}},
    },
    "no survey": PAPERS_PROCESSES | {"surveys": {"acoustic": {"leave_out": True}}},
    "egg survival near 5e-4": {"priors": {"egg_survival": {"median": 5e-4, "cv": 0.5}}},
}


def main():
    settings = tomllib.loads((ROOT / "examples/central-baltic-herring.toml").read_text())
    rows = {}
    for name, change in VARIANTS.items():
        fit = yearclass.assess(
            DATA / "central-baltic-herring", settings | change | {"sampler": {"draws": 500}}
        )
        medians = fit.summary.pivot(index="year", columns="quantity", values="median")
        biomass = medians["total_biomass"] / 1000
        scalars = fit.parameters.set_index("name")["median"]
        rows[name] = {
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
    show("Total biomass is in kt. Four chains of 500 draws", pd.DataFrame(rows).T)


if __name__ == "__main__":
    main()
