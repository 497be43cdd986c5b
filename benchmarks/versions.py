"""Seconds on the seven study stocks, as a ratio to an earlier commit run in turn with this one.

    python -m benchmarks.versions COMMIT fits|peels [STOCK ...]

Fits start with an empty cache. So do peels, which need the fits. The commit may need ArviZ.
"""

import io
import os
import subprocess
import sys
import tarfile
from unittest import mock

import pandas as pd

from benchmarks.measure import DATA, ROOT, out_folder, show, timed
from benchmarks.stocks import STOCKS, fitted


def main(commit, study, *names):
    folder = out_folder("versions") / commit
    if not (folder / "src").exists():
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    config = folder / "peels.toml"
    config.write_text("peels = 5\nleave_out_surveys = false\nwiden_priors = false\n")

    def earlier(*arguments):
        with mock.patch.dict(os.environ, PYTHONPATH=str(folder / "src")):
            return timed("yearclass", *arguments).seconds

    rows = {}
    for name in names or pd.read_csv(DATA / "results/study-withheld.csv")["stock"].unique():
        if study == "fits":
            then = earlier("assess", STOCKS[name], "--out", folder / name)
            now = fitted(name)[1]["seconds"]
        else:
            options = ("--allow-unconverged", "--config", config, "--out")
            then = earlier("check", folder / name, *options, folder / f"{name}-then")
            now = timed(
                "yearclass", "check", fitted(name)[0], *options, folder / f"{name}-now"
            ).seconds
        rows[name] = {"then": then, "now": now, "ratio": now / then}
        print(name, rows[name], flush=True)
    show(f"Seconds for {study}", rows)
    print("Median ratio:", pd.DataFrame(rows).loc["ratio"].median())


if __name__ == "__main__":
    main(*sys.argv[1:])
