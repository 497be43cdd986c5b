from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import yearclass
from tests.assessment.test_projection import worlds_of
from tests.support import CASES, SHORT
from yearclass.advice.forecaster import Forecaster
from yearclass.advice.long_run import LongRun, Start
from yearclass.advice.model import CURVE, DROP
from yearclass.advice.points import Point, fishing_points
from yearclass.advice.settings import AdviceSettings, LongTerm
from yearclass.assessment.model import dynamics
from yearclass.assessment.model.structure import Conditions
from yearclass.assessment.projection.drivers import Drivers, fitted_drivers
from yearclass.assessment.projection.equilibrium import Equilibrium, fishing_target
from yearclass.assessment.projection.model import Projection
from yearclass.assessment.projection.options import Option
from yearclass.assessment.projection.recruits import Level
from yearclass.assessment.projection.settings import Future
from yearclass.errors import InputError

QUICK = {"draws": 500, "long_term": {"draws": 200}}


def test_advice_orders_its_options(example_fit, tmp_path):
    advice = yearclass.advise(
        example_fit, QUICK, blim=2.5e5, btrigger=4e5, f=[0.3], catch=[1e5, 5e6]
    )
    options = advice.tables["catch_options"].set_index("option")
    assert options.loc["No fishing", "catch"] == 0
    assert options.loc["F = 0.3", "fbar"] == pytest.approx(0.3)
    assert options.loc["Catch = 100000 t", "catch"] == pytest.approx(1e5)
    assert options.loc["Catch = 5000000 t", "share_catch_unreachable"] == 1
    ordered = options.loc[["No fishing", "F = 0.3", "Catch = 5000000 t"]]
    assert ordered["ssb_next_year"].is_monotonic_decreasing
    assert ordered["risk_below_blim"].iloc[0] < ordered["risk_below_blim"].iloc[-1]
    assert "not been verified against ICES" in advice.save(tmp_path).read_text()


def test_scenarios_meet_their_targets_and_one_is_advised(example_fit):
    config = QUICK | {"previous_advice": 1e5, "ssb": [1e8]}
    advice = yearclass.advise(
        example_fit,
        config,
        blim=2e5,
        btrigger=5e5,
        fmsy=0.3,
        advice_year=2025,
        recruitment="2005-2014",
    )
    options = advice.tables["catch_options"].set_index("option")
    (advised,) = options.query("advised").itertuples()
    assert advised.year == 2025
    assert advised.fbar == pytest.approx(0.3 * advised.ssb / 5e5, rel=2e-3)
    assert advised.advice_change == pytest.approx(advised.catch / 1e5 - 1)
    assert options.loc["SSB 2026 = Blim", "ssb_next_year"] == pytest.approx(2e5, rel=1e-4)
    assert np.isnan(options.loc["SSB 2026 = 100000000 t", "catch"])
    assert options.loc["Quota with a 5% risk", "quota_risk_below_blim"] == pytest.approx(
        0.05, abs=0.003
    )
    assert (
        options.loc["Recent F", "quota_risk_below_blim"]
        > options.loc["Recent F", "risk_below_blim"]
    )
    recruits = advice.tables["forecast"].query("option == 'No fishing' and quantity == 'recruits'")
    past = example_fit.summary.query("quantity == 'recruits' and 2005 <= year <= 2014")["median"]
    np.testing.assert_allclose(recruits["median"], stats.gmean(past), rtol=0.1)
    rules = advice.tables["harvest_rules"].set_index("rule")
    assert rules["catch_variability"].iloc[1] < rules["catch_variability"].iloc[0]


@pytest.mark.parametrize(("blim", "zero"), [(3.6e5, False), (2e6, True)])
def test_the_clause_below_blim(example_fit, blim, zero):
    config = QUICK | {"interim": [{"year": 2025, "f": 0.4}]}
    advice = yearclass.advise(example_fit, config, blim=blim, btrigger=blim, fmsy=0.8)
    (row,) = advice.tables["catch_options"].query("advised").itertuples()
    assert (row.catch == 0) == zero
    assert zero or 0.48 < max(row.risk_below_blim, row.quota_risk_below_blim) < 0.5
    interim = advice.tables["forecast"].query("year == 2025 and quantity == 'fbar'")
    np.testing.assert_allclose(interim["median"], 0.4)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"blim": 3e5, "btrigger": 2e5}, "Blim .* is above Btrigger"),
        ({"advice_year": 2024}, "give 2025 to"),
        ({"recruitment": [1950, 1960]}, "within 1995-2024"),
        ({"interim": [{"year": 2026, "f": 0.1}]}, "interim years"),
    ],
)
def test_contradictions_are_refused(example_fit, settings, cause):
    with pytest.raises(InputError, match=cause):
        yearclass.advise(example_fit, QUICK | settings)


def test_a_forecast_equals_a_hand_calculation():
    worlds = worlds_of("format 1", 1)
    fitted = fitted_drivers(worlds, worlds.states())
    same = Drivers(
        *(np.repeat(values[:, [5]], 3, axis=1) for values in fitted[:-2]),
        recruitment=np.zeros((1, 3)),
        conditions=Conditions(*(np.tile(values[5], (3, 1)) for values in fitted.conditions)),
    )
    numbers = np.array([1000.0, 800, 600, 400, 300, 200, 100, 150])
    level = Level((0, 0), np.log([1000.0]), np.zeros(1), 0.0, np.ones(1))
    projection = Projection(
        worlds, same, numbers[None], np.full((1, 1), 1e9), grows=False, level=level
    )
    outcome = Forecaster(projection, 1, {0: Option("", "f", 0.5)}, 1.0).at(0.2)
    stock, m = worlds.design.stock, worlds.states().natural_mortality[0, 5]
    selectivity = dynamics.selectivity(worlds.design.structure, worlds.p)[0, 5]
    for year, fbar in enumerate([0.5, 0.2, 0.2]):
        f = fbar * selectivity
        catch = sum(numbers * f / (f + m) * (1 - np.exp(-f - m)) * stock.catch_weights[5])
        ssb = sum(numbers * np.exp(-0.2 * f - 0.4 * m) * stock.weights[5] * stock.maturity[5])
        assert (outcome.catch[0, year], outcome.ssb[0, year]) == pytest.approx((catch, ssb))
        alive = numbers * np.exp(-f - m)
        numbers = np.array([1000, *alive[:-2], alive[-2] + alive[-1]])


def test_fp05_gives_its_risk_in_the_full_projection():
    """With a known truth and no advice error, the year-by-year projection must agree."""
    worlds = worlds_of("age 3", 1, 600)
    quiet = {name: np.full(600, 1e-6) for name in ("fishing_year_cv", "fishing_age_cv")}
    worlds = replace(
        worlds,
        p=worlds.p | quiet | {"fishing_autocorrelation": np.full(600, 1 - 1e-9)},
        ricker=np.zeros(600, bool),
    )
    future = Future(weights="recent", recent_years=1, covariates="mean")
    steady, states = Equilibrium(worlds, future), worlds.states()
    steady.natural = steady.natural / np.exp(worlds.p["mortality_anomaly"][:, [12]])
    blim = 0.25 * float(np.median(steady.at(0.0).ssb))
    start = Start(np.exp(states.log_numbers[:, 12]), states.eggs[:, 9:12], None, None, 0.0)
    model = LongRun(worlds, steady, None, np.ones(8), LongTerm(advice_cv=0), 1)
    limits = {"Blim": Point(blim, ""), "MSY Btrigger": Point(1e-9, "")}
    points, _ = fishing_points(model, start, limits, fishing_target(steady), AdviceSettings())
    for name, risk, within in (("Fp05", 0.05, 0.015), ("Flim", 0.5, 0.05)):
        fixed = future.model_copy(update={"fishing": points[name].value})
        ssb = Projection.from_year(worlds, 2023, 80, fixed, np.random.default_rng(5)).run().ssb
        assert (ssb[:, 40:] < blim).mean() == pytest.approx(risk, abs=within)
    assert points["Fmsy"].value <= points["Fp05"].value


def test_a_drop_in_recruitment_gets_both_readings():
    fit = yearclass.assess(CASES / "fits/recruitment-drop/stock", {"sampler": SHORT})
    advice = yearclass.advise(fit, QUICK, allow_unconverged=True)
    assert "cannot tell low SSB from a drop in productivity" in " ".join(advice.warnings)
    views = advice.tables["recruitment"].set_index("assumption")
    assert np.exp(np.median(advice.record.view.level.mean)) == pytest.approx(25_000, rel=0.15)
    assert views["msy"].iloc[0] < 10_000
    assert views.loc[DROP, "msy"] < min(10_000, 0.7 * views.loc[CURVE, "msy"])
