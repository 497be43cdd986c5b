"""Parts of the spawning grounds, each with its own share of the eggs and its own exposure."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from yearclass.arrays import Array
from yearclass.errors import InputError
from yearclass.inference.uncertain import Distribution
from yearclass.io.results import read_json, read_run
from yearclass.io.tables import has_column, read_table
from yearclass.io.text import sha256
from yearclass.spill.settings import MAX_ZONES, ScenarioGrid, SpillSettings, ZoneSettings
from yearclass.toxicity.settings import Concentration


@dataclass(frozen=True)
class Zone:
    """`draws` of the share come from a saved `spawning` result, and then replace `share`."""

    share: Distribution
    concentration: Concentration
    exposure_days: Distribution
    draws: Array | None = None

    @property
    def ppm(self) -> float:
        return self.concentration.typical * self.concentration.to_ppm

    @property
    def typical_share(self) -> float:
        return self.share.typical if self.draws is None else float(self.draws.mean())


@dataclass(frozen=True)
class Exposure:
    zones: tuple[Zone, ...]
    warnings: tuple[str, ...] = ()

    def shares(self, levels: Array) -> Array:
        """[zone, draw], from uniform levels of that shape. A map's zones come from one draw of it."""
        shares = []
        for zone, own in zip(self.zones, levels, strict=True):
            if zone.draws is None:
                shares.append(zone.share.quantiles(own, 1.0))
            elif len(self.zones) == 1:
                shares.append(np.quantile(zone.draws, own))
            else:
                shares.append(zone.draws[(levels[0] * len(zone.draws)).astype(int)])
        return cast(Array, shares / np.maximum(np.sum(shares, axis=0), 1))


def exposures(grid: ScenarioGrid, settings: SpillSettings, number: int) -> list[Exposure]:
    """Every combination of a grid's concentrations, shares and times; or its zones."""
    if grid.zones is None:
        maps = {
            s.result: _read_map(settings.beside(s.result), settings)
            for s in grid.oiled_share
            if s.result
        }
        combinations = itertools.product(
            grid.concentration or [None], grid.oiled_share, grid.exposure_days
        )
        return [
            _mapped(maps[str(share.result)], share, dose, days, settings)
            if share.result or dose is None
            else Exposure((Zone(share, dose, days),))
            for dose, share, days in combinations
        ]
    given = (
        _read_zones(settings.beside(grid.zones), settings)
        if isinstance(grid.zones, str)
        else grid.zones
    )
    if (total := sum(zone.oiled_share.typical for zone in given)) > 1.001:
        cause = f"the zones' shares of the eggs sum to {total:.3g}, but at most 1 is possible."
        raise settings.fail(("scenario", number, "zones"), cause)
    return [
        Exposure(
            tuple(Zone(z.oiled_share, z.concentration, z.exposure_days or days) for z in given)
        )
        for days in grid.exposure_days
    ]


def _read_zones(path: Path, settings: SpillSettings) -> tuple[ZoneSettings, ...]:
    if path.suffix.lower() in (".json", ".geojson"):
        raise InputError(
            f"{path}: an outline says nothing of where the eggs are. Give it to 'yearclass spawning "
            "--slick', and that result to this command's --slick."
        )
    table = read_table(
        path, has_column("oiled_share", "share"), "oiled_share, and tpah_ppm or tpah_ppb"
    )
    if len(table.rows) > MAX_ZONES:
        raise InputError(f"{path}: has {len(table.rows)} zones; the limit is {MAX_ZONES}.")
    units = [
        unit
        for unit in ("ppm", "ppb")
        if table.find(f"tpah_{unit}", f"concentration_{unit}", unit) is not None
    ]
    if len(units) != 1:
        raise InputError(
            f"{path}: one column of concentrations is needed, named tpah_ppm or tpah_ppb."
        )
    share = table.require("oiled_share", "share")
    dose = table.require(f"tpah_{units[0]}", f"concentration_{units[0]}", units[0])
    shares, doses, days = (
        table.numbers(share),
        table.numbers(dose),
        np.full(len(table.rows), np.nan),
    )
    table.refuse(~((shares >= 0) & (shares <= 1)), share, "a share from 0 to 1 is needed")
    table.refuse(~((doses >= 0) & (doses <= 1e6)), dose, "a concentration from 0 to 1e6 is needed")
    if (time := table.find("exposure_days", "days")) is not None:
        days = table.numbers(time)
        table.refuse((days < 0) | (days > 365), time, "0 to 365 days are needed")
    for column, heading in enumerate(table.header):
        if column != time and re.search("day|dura|time|expos|hour", heading, re.I):
            raise InputError(f"{path}: the column '{heading}' is not known. Name it exposure_days.")
    settings.hashes[path.name] = sha256(path)
    return tuple(
        ZoneSettings(
            oiled_share=Distribution(value=s),
            concentration=Concentration.model_validate({"value": c, "unit": units[0]}),
            exposure_days=None if math.isnan(d) else Distribution(value=d),
        )
        for s, c, d in zip(shares, doses, days, strict=True)
    )


def _read_map(folder: Path, settings: SpillSettings) -> dict[str, Any]:
    if "slick.json" not in read_run(folder, "spawning")["outputs"]:
        raise settings.fail(
            ("scenario",), f"{folder} was run without --slick, so it has no oiled share."
        )
    read_run(folder, "spawning", "slick.json")
    saved: dict[str, Any] = read_json(folder / "slick.json")
    if not saved["converged"]:
        raise settings.fail(("scenario",), f"the spawning fit in {folder} did not converge.")
    return saved


def _mapped(
    saved: dict[str, Any],
    share: Distribution,
    dose: Concentration | None,
    days: Distribution,
    settings: SpillSettings,
) -> Exposure:
    """With a concentration, the whole slick is one zone. Without, each polygon has its own."""
    same = (
        f"The oiled share comes from the spawning map in {share.result}. That map and this "
        "assessment must describe the same population; yearclass cannot check that they do."
    )
    warnings = (same, *(f"Spawning map: {text}" for text in saved["warnings"]))
    if dose is not None:
        return Exposure((Zone(share, dose, days, np.array(saved["draws"])),), warnings)
    if not saved.get("zones"):
        cause = (
            f"give a concentration, since the polygons behind {share.result} have no "
            "tpah_ppm or tpah_ppb."
        )
        raise settings.fail(("scenario",), cause)
    zones = (
        Zone(
            share,
            Concentration(value=zone["ppm"], unit="ppm"),
            days if zone["days"] is None else Distribution(value=zone["days"]),
            np.array(zone["draws"]),
        )
        for zone in saved["zones"]
    )
    return Exposure(tuple(zones), warnings)
