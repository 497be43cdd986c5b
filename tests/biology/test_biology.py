import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from yearclass.biology import cohorts, fishing, recruitment


@given(st.integers(0, 1000), st.integers(2, 150), st.integers(3, 12))
def test_sums_along_cohorts_equal_a_loop(seed, years, ages):
    random = np.random.default_rng(seed)
    mortality = random.uniform(0.01, 4, (years, ages))
    numbers = random.uniform(1, 1e6, (years, ages))
    found = cohorts.log_numbers_at_age(np.log(numbers[:, 0]), np.log(numbers[0, 1:]), mortality)
    for year in range(1, years):
        survivors = numbers[year - 1] * np.exp(-mortality[year - 1])
        numbers[year, 1:] = survivors[:-1]
        numbers[year, -1] += survivors[-1]
    np.testing.assert_allclose(np.exp(found), numbers, rtol=1e-10)


def test_gear_retention_at_its_defining_lengths():
    np.testing.assert_allclose(
        fishing.gear_retention(np.array([10.0, 12, 14]), 12, 4), [0.25, 0.5, 0.75]
    )


@pytest.mark.parametrize("ricker", [False, True])
def test_curves_have_their_slope_maximum_and_equilibrium(ricker):
    eggs = np.geomspace(1e-3, 1e12, 20_000)
    recruits = recruitment.expected_recruits(eggs, 0.01, 500.0, ricker)
    assert (recruits[0] / eggs[0], recruits.max()) == pytest.approx((0.01, 500), rel=1e-5)
    steady = recruitment.equilibrium_recruits(400.0, 0.01, 500.0, ricker)
    assert recruitment.expected_recruits(400 * steady, 0.01, 500.0, ricker) == pytest.approx(steady)
    assert recruitment.equilibrium_recruits(99.0, 0.01, 500.0, ricker) == 0
