import json

import arviz
import numpy as np
import pandas as pd
import pytest

import yearclass
from tests.assessment.cases import CASES
from tests.support import QUICK, ROOT, SHARED, needs_shared, share_covered
from yearclass.checks.tables import mohn_rho


def test_a_fit_recovers_the_simulated_stock(example_fit):
    truth = yearclass.simulate_stock()[1]
    assert example_fit.converged
    for name in ("ssb", "recruits", "fbar"):
        draws = example_fit.posterior[name].to_numpy().reshape(-1, len(truth))
        assert share_covered(draws, truth[name]) >= 0.85
        assert np.corrcoef(np.log(np.median(draws, axis=0)), np.log(truth[name]))[0, 1] > 0.9
    models = example_fit.tables["models"].set_index("name")["posterior"]
    assert models["temperature and predators"] > 0.5


def test_saved_files_follow_the_contract(fit_folder):
    summary = pd.read_csv(fit_folder / "summary.csv")
    assert list(summary) == ["year", "quantity", "mean", "lower", "median", "upper", "unit"]
    assert set(summary["quantity"]) == {"ssb", "total_biomass", "recruits", "fbar", "catch", "eggs"}
    assert list(pd.read_csv(fit_folder / "parameters.csv"))[-4:] == [
        "unit",
        "rhat",
        "ess_bulk",
        "ess_tail",
    ]
    assert {"Year", "Low_StockSize", "FishingPressure"} <= set(
        pd.read_csv(fit_folder / "standard_graphs.csv")
    )
    data = arviz.from_netcdf(fit_folder / "posterior.nc")
    diagnostics = json.loads((fit_folder / "diagnostics.json").read_text())
    assert diagnostics["max_rhat"] == pytest.approx(float(arviz.rhat(data).max().to_array().max()))
    assert diagnostics["min_ess_bulk"] == pytest.approx(
        float(arviz.ess(data).min().to_array().min())
    )
    assert diagnostics["divergences"] == data.sample_stats["diverging"].sum()
    report = (fit_folder / "report.html").read_text()
    assert "simulated" in report


def test_a_saved_fit_opens_whole(example_fit, fit_folder):
    loaded = yearclass.load_fit(fit_folder)
    assert (loaded.findings, loaded.diagnostics) == (example_fit.findings, example_fit.diagnostics)
    for name, table in example_fit.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)


def test_advice_orders_its_options(example_fit, tmp_path):
    advice = yearclass.advise(example_fit, blim=2.5e5, btrigger=4e5, f=[0.3], catch=[1e5, 5e6])
    options = advice.tables["catch_options"].set_index("option")
    assert options.loc["No fishing", "catch"] == 0
    assert options.loc["F = 0.3", "fbar"] == pytest.approx(0.3)
    assert options.loc["Catch = 100000 t", "catch"] == pytest.approx(1e5)
    assert options.loc["Catch = 5000000 t", "share_catch_unreachable"] == 1
    ordered = options.sort_values("fbar")
    assert ordered["ssb_next_year"].is_monotonic_decreasing
    assert ordered["risk_below_blim"].iloc[0] < ordered["risk_below_blim"].iloc[-1]
    assert "not been verified against ICES" in advice.save(tmp_path).read_text()


def test_mohn_rho_takes_each_peels_last_year():
    assert mohn_rho([10, 10, 20, 10], [[0, 0, 22, 0], [0, 13, 0, 0]], last=3) == pytest.approx(0.2)


def test_checks_reuse_the_compiled_model(example_fit, tmp_path):
    import jax

    config = {
        "sampler": {"warmup": 150, "draws": 150},
        "priors": {"mortality_level": {"fixed": 0.4}},
    }
    config |= {"widen_priors": False}
    with jax.no_tracing():
        checks = yearclass.check_fit(example_fit, config, peels=2, batch=yearclass.Batch(workers=1))
    refits = checks.tables["refits"].set_index("run")
    assert list(refits["year"]) == [2023, 2022, 2024, 2024]
    assert checks.tables["mohn_rho"]["rho"][0] == pytest.approx(refits["ssb_change"][:2].mean())
    assert refits.loc["your priors", "recruits_change"] > 0.3
    assert list(checks.tables["hindcast"]["year"]) == [2023, 2024]
    shifts = checks.tables["prior_sensitivity"].query("name == 'survey_bias[acoustic]'")
    assert shifts.sort_values("moved_to")["ssb_change"].is_monotonic_decreasing
    assert "did NOT converge" in checks.save(tmp_path).read_text()


def test_an_awkward_stock_goes_from_fit_to_advice(tmp_path):
    stock, settings = CASES["age 0"]
    yearclass.assess(stock, settings | {"sampler": QUICK}).save(tmp_path / "fit")
    with pytest.raises(yearclass.InputError, match="did not converge"):
        yearclass.advise(tmp_path / "fit")
    advice = yearclass.advise(
        tmp_path / "fit", {"draws": 200, "interim_catch": 4e4}, allow_unconverged=True
    )
    interim = advice.tables["forecast"].query("year == 2024 and quantity == 'catch'")
    np.testing.assert_allclose(interim["median"], 4e4, rtol=1e-5)
    assert not pd.read_csv(advice.save(tmp_path / "advice").parent / "catch_options.csv")[
        "converged"
    ].any()


@needs_shared
@pytest.mark.parametrize(
    ("name", "config", "correlation", "ratio"),
    [
        ("central-baltic-herring", ROOT / "examples/central-baltic-herring.toml", 0.85, np.inf),
        ("western-baltic-herring", None, 0.9, 0.2),
    ],
)
def test_real_stocks_follow_the_working_groups(name, config, correlation, ratio):
    fit = yearclass.assess(SHARED / name, config)
    ours = fit.summary.query("quantity == 'ssb'").set_index("year")["median"]
    theirs = pd.read_csv(SHARED / "results" / f"{name}.csv", index_col="year")["ssb"]
    logs = np.log(pd.concat([ours, theirs], axis=1).dropna())
    assert fit.converged
    assert logs.corr().iloc[0, 1] >= correlation
    assert (logs["median"] - logs["ssb"]).abs().median() <= ratio
