"""The fitted spawning model: its scores, maps and totals."""

from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.arrays import Array
from yearclass.errors import InputError
from yearclass.inference.batch import Batch
from yearclass.inference.posterior import Posterior
from yearclass.inference.progress import Progress, silent
from yearclass.inference.summaries import estimates, stack
from yearclass.io.bundled import bundled
from yearclass.io.results import write_json
from yearclass.io.settings import Config, load_settings
from yearclass.io.text import sha256
from yearclass.report.page import Page
from yearclass.report.result import SIMULATED, Fit
from yearclass.spawning import fitting, maps, model, scores
from yearclass.spawning.data import STAND_IN, Coast, read_coast, stand_in_grid
from yearclass.spawning.patches import Accuracy, accuracy, represent
from yearclass.spawning.prediction import Predictor, changed_covariates
from yearclass.spawning.priors import priors_of
from yearclass.spawning.settings import MODELS, ZEROS, SpawningSettings

TOTAL_UNITS = {
    "suitable_area": "km2",
    "female_biomass": "tonnes",
    "larvae": "larvae per unit of depth",
}
MIN_EFFICIENCY = 0.95
_MAX_REPRESENTATIVES = 2000


def fit_spawning(
    sites: str | Path | None = None,
    fishery: str | Path | None = None,
    grid: str | Path | None = None,
    config: Config = None,
    *,
    model: str | None = None,
    zeros: str | None = None,
    slick: str | Path | None = None,
    cross_validate: bool | None = None,
    compare: bool | None = None,
    seed: int | None = None,
    batch: Batch | None = None,
    progress: Progress = silent,
) -> "Spawning":
    """Map where fish reproduce. Without `sites`, it runs on the bundled simulated coast.

    `slick` is a GeoJSON outline; the result then holds the share of eggs inside it.
    """
    if sites is None:
        if fishery or grid:
            raise InputError("A fishery or a grid needs --sites too.")
        sites, fishery, grid = (
            bundled(f"simulated-coast/{name}.csv") for name in ("sites", "fishery", "grid")
        )
        config = config or bundled("simulated-coast/settings.toml")
    flags = {
        "model": model,
        "zeros": zeros,
        "cross_validate": cross_validate,
        "compare": compare,
        "seed": seed,
    }
    settings = load_settings(SpawningSettings, config, **flags)
    settings = load_settings(
        SpawningSettings, settings, model=settings.model or ("ricker" if fishery else "sdm")
    )
    progress("Reading the data", 0, 0)
    coast = read_coast(
        Path(sites), Path(fishery) if fishery else None, Path(grid) if grid else None, settings
    )
    return _fit(coast, settings, Path(slick) if slick else None, batch or Batch(), progress)


def _check_request(coast: Coast, settings: SpawningSettings, slick: Path | None) -> None:
    if settings.model != "sdm" and coast.catches.empty:
        raise settings.fail(
            ("model",),
            f"{settings.model} needs a fishery table with catches. Without one, use sdm.",
        )
    if coast.grid is None and (slick or settings.change):
        raise InputError("A slick, and predictions under a change, need a grid or rasters.")
    for number, change in enumerate(settings.change):
        changed_covariates(coast, settings, number)
        if change.effort != 1 and settings.model == "sdm":
            raise settings.fail(
                ("change", number, "effort"), "the sdm has no fishing. Choose another model."
            )
    priors_of("ricker", settings)


def _fit(
    coast: Coast, settings: SpawningSettings, slick: Path | None, batch: Batch, progress: Progress
) -> "Spawning":
    _check_request(coast, settings, slick)
    assert settings.model
    lattice = maps.Lattice.of(coast.grid.xy, coast.cell_size) if coast.grid else None
    if lattice and coast.crs and not maps.geotiff_obstacle(lattice):
        maps.projected_crs(coast.crs, "setting 'crs'")
    inside = None
    if slick and coast.grid:
        inside, coast.files[slick.name] = (
            maps.cells_in_slick(slick, coast.grid.xy, coast.crs),
            sha256(slick),
        )
    rivals = [(settings.model, settings.zeros)]
    if settings.compare:
        kinds = MODELS if len(coast.catches) else MODELS[:1]
        rivals += [(kind, zeros) for kind in kinds for zeros in ZEROS if (kind, zeros) != rivals[0]]
    joint = any(kind != "sdm" for kind, _ in rivals)
    if joint and coast.grid is None:
        coast.grid, coast.stand_in = stand_in_grid(coast, settings.stand_in_cells), True
    count, error = settings.representative_cells, None
    while True:
        patches = (
            represent(coast, coast.grid, count)
            if joint and coast.grid
            else model.Patches(np.zeros(0), np.zeros(0))
        )
        structure, data = fitting.prepare(coast, patches, *rivals[0], settings)
        run = fitting.sample_posterior(structure, data, coast, settings, progress)
        if (
            settings.model == "sdm"
            or coast.grid is None
            or np.bincount(coast.grid.region).max() <= count
        ):
            error = None
            break
        progress("Checking against the full grid", 0, 0)
        error = accuracy(structure, data, run.thinned(settings.map_draws), coast, coast.grid)
        if (
            error.efficiency >= MIN_EFFICIENCY
            or 4 * count > _MAX_REPRESENTATIVES
            or not run.diagnostics.converged
        ):
            break
        count *= 4
    further = fitting.further_scores(coast, patches, rivals, settings, batch, progress)
    progress("Mapping", 0, 0)
    predictor = Predictor(structure, data, run.thinned(settings.map_draws), coast)
    return Spawning(predictor, settings, run, error, further, lattice, inside)


class Spawning(Fit):
    """The outcome of `fit_spawning`."""

    _command = "spawning"

    def __init__(
        self,
        predictor: Predictor,
        settings: SpawningSettings,
        run: Posterior,
        error: Accuracy | None,
        further: pd.DataFrame,
        lattice: maps.Lattice | None,
        inside: Array | None,
    ) -> None:
        coast, structure = predictor.coast, predictor.structure
        super().__init__(settings, coast.files, run)
        self._coast, self._settings, self._error, self._lattice, self._inside = (
            coast,
            settings,
            error,
            lattice,
            inside,
        )
        self._cells = cells = coast.grid if coast.grid and lattice else coast.sampled
        self._surfaces = predictor.surfaces(cells, inside=inside)
        self._changes = [
            predictor.under(cells, c, changed_covariates(coast, settings, n))
            for n, c in enumerate(settings.change)
        ]
        self._predictions = fitting.scored_draws(structure, predictor.data, run, settings.seed)
        pointwise = {
            name: scores.leave_one_out(source) for name, source in self._predictions.items()
        }
        own = [
            (structure.model, structure.zeros, *row, run.diagnostics.converged)
            for row in scores.loo_scores(pointwise)
        ]
        self._scores = stack(
            [pd.DataFrame(own, columns=further.columns), *[further] * bool(len(further))]
        )
        is_own = (self._scores["model"] == structure.model) & (
            self._scores["zeros"] == structure.zeros
        )
        self._tables = {
            "scores": self._scores.loc[is_own, ["data", "score", "value"]],
            "pointwise": stack(
                t.assign(data=name, observed=self._predictions[name].observed)
                for name, t in pointwise.items()
            ),
            "checks": scores.predictive_checks(self._predictions),
            "responses": predictor.responses(cells),
            "variance_shares": predictor.variance_shares(cells),
        }
        if settings.compare:
            self._tables["comparison"] = self._scores
        if error:
            self._tables["approximation"] = pd.DataFrame([error])
        if lattice:
            self._tables["totals"] = self._totals()
        if self._changes:
            self._tables["changes"] = self._changed_totals()
        if inside is not None:
            self._tables["slick"] = estimates(
                self._surfaces.slick[:, None],
                "proportion",
                quantity="share_of_eggs",
                cells=inside.sum(),
            )
        if not lattice or maps.geotiff_obstacle(lattice):
            self._tables["maps"] = self.maps
        if coast.stand_in:
            self._tables = {
                name: table.assign(grid="stand-in") for name, table in self._tables.items()
            }

    @property
    def maps(self) -> pd.DataFrame:
        """Each process at each grid cell, or at each site if there is no grid."""
        columns = {
            "x": self._cells.xy[:, 0],
            "y": self._cells.xy[:, 1],
            "region": self._coast.regions.index[self._cells.region],
        }
        for name, values in self._surfaces.maps.items():
            columns |= {
                f"{name}_{level}": row
                for level, row in zip(("lower", "median", "upper"), values, strict=True)
            }
        return pd.DataFrame(columns | {"extrapolated": self._surfaces.extrapolated})

    def _with_sum(self, totals: Array) -> tuple[list[str], Array]:
        present = np.unique(self._cells.region)
        return [*self._coast.regions.index[present], "all"], np.column_stack(
            [totals[:, present], totals.sum(axis=1)]
        )

    def _totals(self) -> pd.DataFrame:
        summed = {name: self._with_sum(values) for name, values in self._surfaces.totals.items()}
        return stack(
            estimates(values, TOTAL_UNITS[name], region=regions, quantity=name)
            for name, (regions, values) in summed.items()
        )

    def _changed_totals(self) -> pd.DataFrame:
        tables = []
        for change, surfaces in zip(self._settings.change, self._changes, strict=True):
            counts = np.array(
                [
                    np.bincount(self._cells.region, w, len(self._coast.regions))
                    for w in (surfaces.extrapolated, None)
                ]
            )
            outside, cells = self._with_sum(counts)[1]
            for name, values in surfaces.totals.items():
                regions, before = self._with_sum(self._surfaces.totals[name])
                table = estimates(
                    self._with_sum(values)[1] / (before + 1e-300) - 1,
                    "relative change",
                    change=change.name,
                    region=regions,
                    quantity=name,
                )
                tables.append(table.assign(share_extrapolated=outside / cells))
        return stack(tables)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._tables

    @property
    def converged(self) -> bool:
        return bool(self._scores["fit_converged"].all())

    @property
    def warnings(self) -> list[str]:
        found = (
            [SIMULATED] * self._coast.simulated
            + [STAND_IN] * self._coast.stand_in
            + super().warnings
        )
        failed = self._scores[~self._scores["fit_converged"]].drop_duplicates(["model", "zeros"])
        if len(failed) and self.diagnostics.converged:
            names = ", ".join(f"{row.model} {row.zeros}" for row in failed.itertuples())
            found.append(
                f"Some refits did NOT converge, so their scores are unreliable: {names}. Raise "
                "max_seconds under [sampler]."
            )
        if self._error and self._error.efficiency < MIN_EFFICIENCY:
            found.append(
                "The representative cells do not match the full grid well. Raise representative_cells."
            )
        if high := int((self._tables["pointwise"]["pareto_k"] > scores.HIGH_K).sum()):
            found.append(
                f"Pareto k is above {scores.HIGH_K} for {high} of the observations, so the LOO "
                "scores are optimistic there."
            )
        if (share := self._surfaces.extrapolated.mean()) > 0.25:
            found.append(
                f"{share:.0%} of the cells have a covariate outside the range sampled; their "
                "values are extrapolated."
            )
        return found

    @property
    def findings(self) -> list[str]:
        from yearclass.spawning.report import describe

        return describe(self) + self._verdict()

    def _page(self) -> Page:
        from yearclass.spawning.report import spawning_page

        return spawning_page(self)

    def _write_more(self, folder: Path) -> None:
        super()._write_more(folder)
        if self._inside is not None:
            caveats = [SIMULATED] * self._coast.simulated
            write_json(
                {
                    "draws": self._surfaces.slick,
                    "converged": self.diagnostics.converged,
                    "warnings": caveats,
                },
                folder / "slick.json",
            )
        if self._lattice is None or maps.geotiff_obstacle(self._lattice):
            return
        layers = {
            name: (values, self._surfaces.extrapolated)
            for name, values in self._surfaces.maps.items()
        }
        layers |= {
            f"larvae_change_{n}": (s.maps["larvae"], s.extrapolated)
            for n, s in enumerate(self._changes, start=1)
        }
        for name, ((lower, median, upper), outside) in layers.items():
            bands = {"median": median, "lower": lower, "upper": upper, "extrapolated": outside}
            maps.write_geotiff(
                folder / f"{name}.tif",
                self._lattice,
                self._coast.crs,
                bands,
                " ".join(self.warnings),
            )
