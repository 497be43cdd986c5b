"""The spawning model: `whitefish`, `large` and `recovery`. Name the studies to run."""

import os
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import yearclass
from benchmarks.measure import DATA, ROOT, out_folder, run, show
from yearclass.inference.posterior import Posterior
from yearclass.spawning import fitting, patches, simulation
from yearclass.spawning.coast import Cells
from yearclass.spawning.data import read_coast
from yearclass.spawning.prediction import Predictor
from yearclass.spawning.settings import SpawningSettings

REPLICATES = 10
SECONDS = int(os.environ.get("SECONDS_PER_MODEL", "100"))


def files(folder):
    return [Path(folder) / f"{name}.csv" for name in ("sites", "fishery", "grid")]


def whitefish():
    """All eight models on the real samples and catches, with a stand-in grid."""
    out, data = out_folder("spawning") / "whitefish", DATA / "whitefish"
    inputs = ["--sites", data / "data_training.txt", "--fishery", data / "data_fishery.txt"]
    config = out_folder("spawning") / "whitefish.toml"
    text = (ROOT / "examples/whitefish.toml").read_text()
    config.write_text(f"{text}\n[sampler]\nmax_seconds = {SECONDS}\n")
    print(run("spawning", *inputs, "--config", config, "--model", "sdm", "--compare", out=out))
    table = pd.read_csv(out / "comparison.csv")
    table = table[
        table["score"].isin(["loo_lppd", "loo_lppd_per_point", "loo_scrps", "high_pareto_k"])
    ]
    show(
        "Stand-in grid",
        table.pivot(
            index=["model", "zeros", "fit_converged"], columns=["data", "score"], values="value"
        ),
    )


def large():
    """A simulated coast of the real one's size, and prediction on ten times its cells."""
    folder, settings = out_folder("spawning"), SpawningSettings()
    yearclass.simulate_coast(folder / "coast", cells=97_078, sites=328, covariates=7)
    paths = files(folder / "coast")
    options = [part for path in paths for part in (f"--{path.stem}", path)]
    show(
        "Zero-inflated Ricker, 97,078 cells",
        {"fit": run("spawning", *options, out=folder / "large")},
    )
    show("Representative cells", pd.read_csv(folder / "large/approximation.csv"))
    coast = read_coast(*paths, settings)
    structure, data = fitting.prepare(
        coast, patches.represent(coast, coast.grid, 1), "ricker", "inflated", settings
    )
    predictor = Predictor(
        structure, data, Posterior.read(folder / "large").thinned(settings.map_draws), coast
    )
    rows = {}
    for times in (1, 10):
        cells = Cells(*(np.concatenate([values] * times) for values in vars(coast.grid).values()))
        tracemalloc.start()
        started = time.monotonic()
        predictor.surfaces(cells)
        rows[len(cells.region)] = {
            "seconds": time.monotonic() - started,
            "peak_mb": tracemalloc.get_traced_memory()[1] / 1e6,
        }
        tracemalloc.stop()
    show("Prediction", rows)


def recover(task):
    """One simulated coast: correlations of surfaces, and whether intervals hold the truth."""
    settings = SpawningSettings(
        seed=task["seed"], representative_cells=30, sampler={"warmup": 400, "draws": 400}
    )
    with tempfile.TemporaryDirectory() as folder:
        truth = yearclass.simulate_coast(
            folder, sites=328, scenario=task["scenario"], seed=task["seed"]
        )
        coast = read_coast(*files(folder), settings)
    structure, data = fitting.prepare(
        coast, patches.represent(coast, coast.grid, 30), "ricker", "inflated", settings
    )
    fit = fitting.sample_posterior(structure, data, coast, settings)
    maps = Predictor(structure, data, fit.thinned(200), coast).surfaces(coast.grid).maps
    result = {"scenario": task["scenario"], "max_rhat": fit.diagnostics.max_rhat}
    for name in truth:
        low, middle, high = (special.logit if name == "suitability" else np.log)(
            maps[name].astype(float)
        )
        result[f"r {name}"] = np.corrcoef(middle, truth[name])[0, 1]
        result[f"95% of {name} cells"] = np.mean((low <= truth[name]) & (truth[name] <= high))
    weights = simulation.true_weights(task["scenario"], 3)
    below = {
        "scalars": np.array(
            [np.mean(fit.draws[name] < value) for name, value in simulation.TRUTH.items()]
        ),
        "effects": (fit.draws["weights"] < weights).mean(axis=0)[weights != 0],
    }
    return result | {
        f"{level:.0%} {name}": np.mean(np.abs(2 * ranks - 1) < level)
        for name, ranks in below.items()
        for level in (0.8, 0.9, 0.95)
    }


def recovery():
    from benchmarks.spawning import recover  # Workers must find it by its module's name.

    tasks = {
        f"{s}/{n}": {"scenario": s, "seed": 100 * s + n}
        for s in (1, 2, 3)
        for n in range(REPLICATES)
    }
    runs = pd.DataFrame(yearclass.Batch().run(recover, tasks).values())
    show(
        f"Means over {REPLICATES} simulated coasts per scenario", runs.groupby("scenario").mean().T
    )
    print("Fits with R-hat above 1.1:", (runs["max_rhat"] > 1.1).sum())


if __name__ == "__main__":
    for study in sys.argv[1:] or ("whitefish", "large", "recovery"):
        {"whitefish": whitefish, "large": large, "recovery": recovery}[study]()
