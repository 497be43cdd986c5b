"""Simulated stocks that break the assessment's assumptions, and the true risk at our Fp05.

The simulator is a plain loop that shares no code with the model. Every value in it is ours.
"""

import sys

import numpy as np
import pandas as pd

import yearclass
from benchmarks.measure import out_folder, show
from yearclass.stock.record import Survey

YEARS, AGES = np.arange(1995, 2025), np.arange(1, 8)
WEIGHTS = 3 * (1 - np.exp(-0.3 * AGES)) ** 3
MATURITY = np.array([0, 0.3, 0.8, 1, 1, 1, 1])
SELECTION = np.array([0.1, 0.5, 1, 1, 1, 1, 1])
M, CHANGED = 0.2, YEARS >= 2013
SCENARIOS = ("as assumed", "M doubles", "half the catch unreported", "catchability up 5% a year")


def recruits(ssb, random):
    return 1e5 * ssb / (3e4 + ssb) * random.lognormal(0, 0.5, np.shape(ssb))


def survivors(numbers, mortality):
    left = numbers * np.exp(-mortality)
    older = np.roll(left, 1, axis=-1)
    older[..., -1] += left[..., -1]
    return older


def simulate(scenario, random):
    """The stock as an assessor gets it, and its true SSB."""
    effort = np.interp(YEARS, [1995, 2008, 2024], [0.2, 0.8, 0.3]) * random.lognormal(
        0, 0.1, len(YEARS)
    )
    natural = M * (1 + CHANGED * (scenario == SCENARIOS[1]))
    reported = 1 - 0.5 * CHANGED * (scenario == SCENARIOS[2])
    catchability = 1.05 ** (np.cumsum(CHANGED) * (scenario == SCENARIOS[3]))
    numbers = 8e4 * np.exp(-0.35 * (AGES - 1)) * random.lognormal(0, 0.5, len(AGES))
    catch, index, ssb = [], [], []
    for year in range(len(YEARS)):
        fishing = effort[year] * SELECTION
        total = fishing + natural[year]
        ssb.append(numbers @ (WEIGHTS * MATURITY))
        caught = numbers * fishing / total * -np.expm1(-total)
        catch.append(reported[year] * caught * random.lognormal(0, 0.15, len(AGES)))
        errors = random.lognormal(random.normal(0, 0.15), 0.25, len(AGES))
        index.append(catchability[year] * numbers * np.exp(-total / 2) * errors / 1000)
        numbers = survivors(numbers, total)
        numbers[0] = recruits(ssb[-1], random)

    def table(values):
        return pd.DataFrame(np.broadcast_to(values, (len(YEARS), len(AGES))), YEARS, AGES)

    return yearclass.Stock(
        name="Simulated stock",
        catch_numbers=table(catch),
        weights=table(WEIGHTS),
        maturity=table(MATURITY * 1.0),
        natural_mortality=table(M),
        surveys=(Survey("survey", table(index), timing=0.5),),
        fbar_ages=(3, 6),
        simulated=True,
    ), ssb


def true_risk(target, trigger, blim, random):
    """The long-run share of years below Blim under the advice rule, with the default advice error."""
    numbers, error, below = np.tile(8e4 * np.exp(-0.5 * (AGES - 1)), (2000, 1)), np.zeros(2000), []
    for _ in range(150):
        ssb = numbers @ (WEIGHTS * MATURITY)
        error = 0.423 * error + random.normal(0, 0.212, len(error))
        fishing = target * np.minimum(ssb / trigger, 1) * np.exp(error)
        numbers = survivors(numbers, M + fishing[:, None] * SELECTION)
        numbers[:, 0] = recruits(ssb, random)
        below.append(np.mean(ssb < blim))
    return np.mean(below[50:])


def replicate(task):
    random = np.random.default_rng(task["seed"])
    stock, ssb = simulate(task["scenario"], random)
    fit = yearclass.assess(stock, {"sampler": {"chains": 2, "warmup": 300, "draws": 400}})
    last = fit.tables["summary"].query("quantity == 'ssb' and year == 2024").iloc[0]
    kinds = {caution.kind for caution in fit.record.cautions}
    row = {
        "scenario": task["scenario"],
        "covered": bool(last["lower"] <= ssb[-1] <= last["upper"]),
        "log_error": np.log(last["median"] / ssb[-1]),
        "any_warning": bool(kinds),
        "misfit_warning": bool(kinds - {"sensitive", "vague"}),
    }
    if task["scenario"] == SCENARIOS[0]:
        points = yearclass.advise(fit, allow_unconverged=True).tables["advice_points"]
        value = points.set_index("name")["value"]
        row["risk_at_fp05"] = true_risk(value["Fp05"], value["MSY Btrigger"], value["Blim"], random)
    return row


def main(replicates):
    from benchmarks.known_truth import replicate  # Workers must find it by its module's name.

    tasks = {f"{s}/{n}": {"scenario": s, "seed": n} for n in range(replicates) for s in SCENARIOS}
    runs = pd.DataFrame(
        yearclass.Batch(folder=out_folder("known_truth")).run(replicate, tasks).values()
    )
    show(
        f"Means over {replicates} simulated stocks each",
        runs.groupby("scenario", sort=False).mean(),
    )
    print("True risk at Fp05:", np.sort(runs["risk_at_fp05"].dropna()).round(3))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
