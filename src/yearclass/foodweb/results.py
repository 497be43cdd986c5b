"""A food-web run: its tables and its report."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from yearclass.errors import InputError, suggest
from yearclass.foodweb import studies
from yearclass.foodweb.inputs import Inputs, gather
from yearclass.foodweb.model import simulate
from yearclass.foodweb.settings import SCENARIOS, FoodwebSettings
from yearclass.inference.progress import Progress, silent
from yearclass.inference.summaries import stack
from yearclass.io.results import write_json
from yearclass.io.settings import Config, load_settings
from yearclass.report.page import Page, Plot, chance, euros, interval, number
from yearclass.report.result import SIMULATED, Result

_AGREEING = 1e-4


def run_foodweb(
    scenario: str | Path = "baseline",
    config: Config = None,
    *,
    changes: Mapping[str, Any] | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> "Foodweb":
    """Optimise or simulate the fisheries. `scenario` is one of the paper's, or a TOML file.

    `config` overrides the scenario, and `changes`, a dictionary of settings, overrides both.
    """
    named = {name.casefold(): name for name in SCENARIOS}.get(str(scenario).casefold())
    if not named and not Path(scenario).exists():
        raise InputError(
            f"'{scenario}' is no file and no scenario. {suggest(str(scenario), SCENARIOS)}"
        )
    layers = [
        load_settings(FoodwebSettings, layer)
        for layer in (SCENARIOS[named] if named else scenario, config, changes)
    ]
    content: dict[str, Any] = {}
    for layer in layers:
        for key, value in _with_full_paths(layer).items():
            content[key] = content.get(key, {}) | value if isinstance(value, dict) else value
    written = layers[1] if config else layers[0]
    settings = load_settings(
        FoodwebSettings, written, **(content | ({} if seed is None else {"seed": seed}))
    )
    settings.files.update(layers[0].files)
    with threadpool_limits(1, "blas"):
        return Foodweb(named or Path(scenario).stem, gather(settings), progress)


def _with_full_paths(settings: FoodwebSettings) -> dict[str, Any]:
    content = settings.model_dump(exclude_unset=True)
    for table, key in (
        (content, "series"),
        (content, "post_smolt"),
        (content.get("m74") or {}, "result"),
    ):
        if table.get(key):
            table[key] = str(settings.beside(table[key]).resolve())
    return content


class Foodweb(Result):
    """The outcome of `run_foodweb`. `summary` holds the figures of result.json."""

    _command = "foodweb"

    def __init__(self, name: str, inputs: Inputs, progress: Progress) -> None:
        super().__init__(inputs.settings, inputs.files)
        self._name, self._inputs, settings = name, inputs, inputs.settings
        self._tables: dict[str, pd.DataFrame] = {}
        self._flaw, policy = "", inputs.stated_policy()
        if settings.optimise != "nothing":
            solutions, costs = studies.optimum(inputs, progress)
            policy, self._flaw = solutions[0].policy, solutions[0].flaw
            rows = [
                (s.value, 1 - s.value / (solutions[0].value or 1), not s.flaw, s.flaw)
                for s in solutions
            ]
            self._tables["starts"] = pd.DataFrame(
                rows, columns=["npv_eur", "shortfall", "optimum", "problem"]
            )
            if costs is not None:
                self._tables["limit_costs"] = costs
        world = inputs.world()
        run = simulate(world, policy)
        controls = {"year": inputs.series.index, "salmon_effort": policy[0], "herring_f": policy[1]}
        self._tables["trajectory"] = pd.DataFrame(
            {**controls, "seals": world.given.seals, **run._asdict()}
        )
        self.summary: dict[str, Any] = {
            "scenario": name,
            "optimum": settings.optimise != "nothing" and not self._flaw,
            **studies.headline(world, run, steady=studies.is_steady(inputs)),
            "stocks_and_harvests_are": "steady states"
            if studies.is_steady(inputs)
            else "means over all years",
        }
        if settings.sensitivity and not self._flaw:
            self._tables["sensitivity"] = studies.sensitivity(inputs, policy, progress)
        if settings.fronts:
            points, policies = zip(
                *(studies.front(inputs, pair, progress) for pair in dict.fromkeys(settings.fronts)),
                strict=True,
            )
            self._tables |= {"fronts": stack(points), "front_policies": stack(policies)}
        self._spread = None
        saved = inputs.saved or inputs.m74 is not None or settings.risk.parameters
        if count := settings.risk.draws or (2000 if saved else 0):
            self._tables["risk"], risks, self._spread = studies.risk(inputs, policy, count)
            self.summary |= risks

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._tables

    @property
    def converged(self) -> bool:
        return not self._flaw

    @property
    def warnings(self) -> list[str]:
        found = [SIMULATED] * self._inputs.simulated
        if self._flaw:
            found.append(
                f"NO optimum was found: from the best start, {self._flaw}. The path shown is only "
                "where the search ended. Try more starts, or looser limits."
            )
        for name, what in (("fronts", "front points"), ("limit_costs", "limits")):
            if name in self._tables and (count := (~self._tables[name]["optimum"]).sum()):
                found.append(
                    f"For {count} {what} no optimum was found. They are marked in {name}.csv."
                )
        if "sensitivity" in self._tables and (
            count := (self._tables["sensitivity"]["problem"] != "").sum()
        ):
            found.append(f"{count} sensitivity runs gave no valid result, and are left blank.")
        return found

    @property
    def findings(self) -> list[str]:
        figures, settings, tables = self.summary, self._inputs.settings, self._tables
        lead = {"salmon": "With optimal salmon effort", "joint": "With the best joint policy found"}
        opening = lead[settings.optimise] if figures["optimum"] else "Under the effort shown"
        when = "In the steady state" if studies.is_steady(self._inputs) else "On average"
        found = [
            f"{opening}, the net present value over {len(self._inputs.series)} years is "
            f"{euros(figures['salmon_npv_eur'], 4)} for salmon and {euros(figures['herring_npv_eur'], 4)} "
            f"for herring: {euros(figures['total_npv_eur'], 4)} in all.",
            f"{when} there are {number(figures['salmon_spawners'])} salmon spawners, a salmon harvest "
            f"of {number(figures['salmon_harvest'])} fish after seal damage, and "
            f"{number(figures['herring_ssb_t'])} tonnes of herring SSB.",
        ]
        if figures["optimum"]:
            starts = tables["starts"]
            optima = starts["shortfall"][starts["optimum"]].abs()
            found.append(
                f"{len(optima)} of {len(starts)} starts reached a local optimum. "
                f"{(optima < _AGREEING).sum()} "
                f"are within 0.01% of the best, and the worst is {optima.max():.2%} below it."
            )
        if "limit_costs" in tables and figures["optimum"]:
            costs = tables["limit_costs"].dropna()[1:]
            found.append(
                "Cost in NPV: "
                + "; ".join(f"{r.limit} {euros(r.cost_eur, 4)}" for r in costs.itertuples())
                + "."
            )
        if "risk" in tables:
            found.append(
                f"Held to this path under uncertain parameters, the total NPV is \u20ac"
                f"{interval(tables['risk'].iloc[2], ' million', 1e-6)}. The risk of collapse is "
                f"{chance(figures['salmon_collapse_risk'])} for salmon and "
                f"{chance(figures['herring_collapse_risk'])} for herring."
            )
        return found

    def _write_more(self, folder: Path) -> None:
        write_json(self.summary, folder / "result.json")

    def _page(self) -> Page:
        from yearclass.foodweb import plots

        tables, inputs = self._tables, self._inputs
        page = Page(f"Seals, salmon and herring: {self._name}", self.findings, self.warnings)
        caption = "An optimiser fishes down in the last years, since nothing after them counts."
        if self._spread is not None:
            caption += " Bands are 50% and 95% intervals over the parameter draws."
        page.sections["Trajectories"] = [
            Plot(partial(plots.trajectories, tables["trajectory"], self._spread), caption)
        ]
        if "fronts" in tables:
            caption = "Each point is a local optimum for herring, given a floor for salmon."
            page.sections["Pareto fronts"] = [
                Plot(partial(plots.fronts, tables["fronts"]), caption),
                tables["fronts"],
            ]
        if "sensitivity" in tables:
            caption = (
                "The change when one parameter is raised by 20%, and any optimisation is repeated."
            )
            page.sections["Sensitivity"] = [
                Plot(partial(plots.sensitivities, tables["sensitivity"]), caption),
                tables["sensitivity"],
            ]
        if "limit_costs" in tables:
            page.sections["What the limits cost"] = [tables["limit_costs"]]
        if "risk" in tables:
            ours = (
                "These distributions are our assumption:"
                if inputs.settings.risk.parameters is None
                else "Drawn:"
            )
            page.sections["Risk"] = [
                f"A stock collapses if it falls below {inputs.settings.risk.collapse_share:.0%} of its "
                "first year, or seals run out of it, before the last fifth of the period. Effort "
                "does not adapt.",
                tables["risk"],
                ours,
                [f"{name}: {text}" for name, text in inputs.uncertain().items()],
            ]
        if "starts" in tables:
            page.sections["Starts"] = [
                tables["starts"].assign(npv_eur=tables["starts"]["npv_eur"].map("{:,.0f}".format))
            ]
        page.sections["Assumptions"] = [
            [
                "The model is deterministic. Seals affect the fish, and herring affect salmon; "
                "nothing acts back.",
                "Parameters are those of Lai et al. 2021 for the Gulf of Bothnia"
                + (f", except: {'; '.join(changed)}." if (changed := self._changed()) else "."),
                "Seals start at a stable age distribution unless one is given (ours).",
                *inputs.notes,
            ]
        ]
        return page

    def _changed(self) -> list[str]:
        defaults = gather(FoodwebSettings(years=2)).values
        return [
            f"{name} = {np.asarray(value).tolist()}"
            for name, value in self._inputs.values.items()
            if not np.array_equal(value, defaults.get(name, np.nan))
        ]
