import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import yearclass
from tests.support import SHARED, needs_shared
from yearclass.recruitment import model
from yearclass.recruitment.data import read_pairs
from yearclass.recruitment.settings import RecruitmentSettings


@pytest.fixture
def pairs(tmp_path):
    """Six simulated rivers with steepness 0.7, whose eggs meet a roughly known mortality."""
    random, count = np.random.default_rng(1), 150
    eggs, mortality = 2e6 * random.lognormal(0, 1.2, count), random.beta(5, 4, count)
    slope, left = (
        4 * 0.7 / (0.3 * 500),
        eggs * (1 - np.clip(random.normal(mortality, 0.04), 0, 0.98)),
    )
    recruits = slope * left / (1 + slope * left / 3e4) * random.lognormal(-0.02, 0.2, count)
    table = {"river": list("ABCDEF") * 25, "eggs": eggs, "recruits": recruits, "epr": 500}
    pd.DataFrame(table | {"mortality": mortality, "mortality_sd": 0.04}).to_csv(
        tmp_path / "pairs.csv", index=False
    )
    return tmp_path / "pairs.csv"


@pytest.mark.parametrize("form", ["steepness", "slope"])
def test_ignoring_mortality_biases_steepness_down_and_the_correction_removes_it(pairs, form):
    fit = yearclass.fit_recruitment(pairs, form=form)
    steepness = fit.tables["curves"].query("quantity == 'steepness' and river != 'new river'")
    means = steepness.groupby("mortality")["mean"].mean()
    assert fit.converged
    assert means["ignored"] < 0.58
    assert means["corrected"] == pytest.approx(0.7, abs=0.03)


def test_density_equals_a_sum_over_each_rivers_curve(pairs):
    settings = RecruitmentSettings()
    read = read_pairs(pairs, settings)
    data = model.build(read, model.priors_of(read, settings), corrected=False)
    target, gaps = model.target_of("steepness", data), []
    for x in 0.3 * np.random.default_rng(1).standard_normal((3, len(target.start))):
        p = target.parameters(x)
        total = stats.norm.logpdf(np.delete(x, range(11, 17))).sum()
        total += stats.norm.logpdf(
            special.logit((p["steepness"] - 0.2) / 0.8),
            p["productivity_mean"],
            p["productivity_sd"],
        ).sum()
        for (_, rows), slope, most, sd in zip(
            read.rows.groupby("river"), p["slope"], p["max_recruits"], p["river_sd"], strict=True
        ):
            potential = slope * rows["eggs"]
            curves = (
                potential / (1 + potential / most),
                potential * np.exp(-potential / most / np.e),
            )
            fits = [
                stats.norm.logpdf(np.log(rows["recruits"] / mean), -(sd**2) / 2, sd).sum()
                for mean in curves
            ]
            total += special.logsumexp(fits, b=[1 - p["ricker_share"], p["ricker_share"]])
        gaps.append(model.log_density("steepness", data, x) - total)
    assert np.ptp(gaps) < 1e-7


def test_the_default_prior_of_steepness_is_the_papers(pairs):
    settings, (a, b, c) = (
        RecruitmentSettings(),
        np.random.default_rng(1).standard_normal((3, 100_000)),
    )
    priors = model.priors_of(read_pairs(pairs, settings), settings)
    steepness = 0.2 + 0.8 * special.expit(
        priors["productivity_mean"].at(a) + priors["productivity_sd"].at(b) * c
    )
    assert (steepness.mean(), steepness.std() / steepness.mean()) == pytest.approx(
        (0.70, 0.23), abs=0.01
    )


@needs_shared
def test_atlantic_rivers():
    fit = yearclass.fit_recruitment(SHARED / "salmon/atlantic_stock_recruit.csv")
    assert fit.converged
    assert fit.tables["curves"]["river"].nunique() == 14
