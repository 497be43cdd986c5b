"""Each format-N folder holds a short fit to simulated data, as that format saved it. Never rewrite one."""

from pathlib import Path

import pandas as pd
import pytest

import yearclass


@pytest.mark.parametrize("version", [1])
def test_a_stored_fit_opens_whole_and_can_be_used(version):
    folder = Path(__file__).with_name(f"format-{version}")
    fit = yearclass.load_fit(folder)
    for name in ("summary", "models"):
        stored = pd.read_csv(folder / f"{name}.csv").drop(columns="converged")
        pd.testing.assert_frame_equal(fit.tables[name], stored, check_dtype=False)
    advice = yearclass.advise(fit, {"draws": 100}, f=[0.2], allow_unconverged=True)
    options = advice.tables["catch_options"].set_index("option")
    assert options.loc["F = 0.2", "fbar"] == pytest.approx(0.2)
