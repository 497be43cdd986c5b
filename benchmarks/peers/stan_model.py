"""Stan through PyStan, with its default NUTS: 1,000 warm-up steps and 1,000 draws in four chains."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import stan

from benchmarks.peers import SAVED


def main(folder, seed):
    content = json.loads((folder / "data.json").read_text())
    program = Path(__file__).with_name("assessment.stan").read_text()
    starts = [
        {name: start[name] for name in SAVED if name != "anomaly"}
        | {"m_raw": [0.0] * content["data"]["Y"]}
        for start in content["starts"]
    ]
    started = time.monotonic()
    posterior = stan.build(program, data=content["data"], random_seed=seed)
    (folder / "compile_seconds").write_text(str(time.monotonic() - started))
    fit = posterior.sample(num_chains=4, init=starts)

    def by_chain(values):
        """PyStan puts the draws last, with the chain varying fastest."""
        return np.moveaxis(values.reshape(*values.shape[:-1], -1, 4), (-1, -2), (0, 1))

    np.savez(
        folder / "draws.npz",
        divergences=fit["divergent__"].sum(),
        **{name: by_chain(fit[name]) for name in SAVED},
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
