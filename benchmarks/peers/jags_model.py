"""JAGS from the command line: four chains, each started at a draw from the posterior.

That start spares it a burn-in of hours, so its figure is on the generous side.
"""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.peers import SAVED

ADAPTATION = 100
DRAWS = int(os.environ.get("JAGS_DRAWS", "2500"))


def r_dump(values):
    lines = []
    for name, value in values.items():
        array = np.array(value, dtype=float)
        listed = f"c({','.join(map(repr, array.ravel(order='F').tolist()))})"
        dims = ",".join(map(str, array.shape))
        lines.append(
            f'"{name}" <- ' + (f"structure({listed}, .Dim=c({dims}))" if array.ndim > 1 else listed)
        )
    return "\n".join(lines) + "\n"


def run_chain(folder, chain, start, seed):
    random = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {4 * seed + chain}\n'
    (folder / f"start{chain}.R").write_text(r_dump(start) + random)
    script = [
        f'model in "{Path(__file__).with_name("assessment.jags").resolve()}"',
        'data in "data.R"',
        "compile",
        f'parameters in "start{chain}.R"',
        "initialize",
        f"adapt {ADAPTATION}",
        *(f"monitor {name}" for name in SAVED),
        f"update {DRAWS}",
        f"coda *, stem(out{chain})",
    ]
    (folder / f"script{chain}").write_text("\n".join(script) + "\n")
    subprocess.run(["jags", f"script{chain}"], cwd=folder, check=True)
    values = np.loadtxt(folder / f"out{chain}chain1.txt")[:, 1].reshape(-1, DRAWS)
    draws = {name: np.zeros((DRAWS, *np.shape(start[name]))) for name in SAVED}
    for line, column in zip(
        (folder / f"out{chain}index.txt").read_text().splitlines(), values, strict=True
    ):
        name, cell = re.match(r"(\w+)\[(.*)\]", line).groups()
        draws[name][(slice(None), *(int(i) - 1 for i in cell.split(",")))] = column
    return draws


def main(folder, seed):
    content = json.loads((folder / "data.json").read_text())
    data = content["data"]
    data |= {
        "log_len": np.log(data["len"])[1:, 1:],
        "catch_zero": [0] * data["NC"],
        "survey_zero": [0] * data["NS"],
    }
    (folder / "data.R").write_text(r_dump(data))
    with ThreadPoolExecutor(4) as pool:
        chains = list(
            pool.map(lambda c: run_chain(folder, c, content["inside"][c], seed), range(4))
        )
    np.savez(
        folder / "draws.npz",
        divergences=0,
        **{name: np.array([c[name] for c in chains]) for name in SAVED},
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
