"""The fitted toxicity meta-analysis, and what it predicts for an oil."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yearclass.arrays import Array, Values
from yearclass.inference.posterior import Posterior
from yearclass.inference.priors import Prior, apply_priors
from yearclass.toxicity import model
from yearclass.toxicity.attribution import GRAMSCI, Attribution, attribute
from yearclass.toxicity.data import Trials
from yearclass.toxicity.settings import PastSpill, ToxicitySettings


@dataclass(frozen=True)
class DoseResponse:
    trials: Trials
    settings: ToxicitySettings
    run: Posterior

    @property
    def offset(self) -> float:
        return model.PREDICTION_OFFSETS[self.settings.preset]

    @property
    def priors(self) -> dict[str, Prior]:
        return apply_priors(model.PRIORS, self.settings.priors, self.settings)

    def effect(self, oil: str | float, p: dict[str, Array], novelty: Values) -> Array:
        """Draws of a tested oil's effect, or of an untested one's from its API gravity.

        `novelty` is standard normal: how the untested oil departs from the trend.
        """
        if isinstance(oil, str):
            return p["oil_effect"][:, self.trials.oils.index.get_loc(oil)]
        return model.oil_expectation(p, np.array([oil]))[:, 0] + p["oil_sd"] * novelty

    @cached_property
    def predicted_effects(self) -> dict[str, Array]:
        """Each oil's effect in a new exposure, residual included."""
        p = self.run.draws
        noise, novelty = np.random.default_rng(self.settings.seed).standard_normal(
            (2, len(p["oil_sd"]))
        )
        oils: dict[str, str | float] = {oil: oil for oil in self.trials.oils.index}
        oils |= {untested_name(gravity): gravity for gravity in self.settings.untested}
        return {
            name: self.effect(oil, p, novelty) + p["residual_sd"] * noise
            for name, oil in oils.items()
        }

    @cached_property
    def attribution(self) -> tuple[PastSpill, Attribution] | None:
        if (found := suspects(self.trials, self.settings)) is None:
            return None
        p = self.run.draws
        effects = {oil: self.effect(oil, p, 0.0) for oil in found[1]}
        return found[0], attribute(
            found[0], effects, p["residual_sd"], self.offset, self.settings.seed
        )


def suspects(trials: Trials, settings: ToxicitySettings) -> tuple[PastSpill, list[str]] | None:
    """The past spill to attribute, and the oils it may have been: by default the crudes."""
    spill = settings.past_spill or (GRAMSCI if trials.is_bundled else None)
    if spill is None:
        return None
    try:
        named = list(dict.fromkeys(trials.find_oil(name) for name in spill.oils))
    except ValueError as error:
        raise settings.fail(("past_spill", "oils"), str(error)) from None
    crudes = list(trials.oils.index[trials.oils["crude"]]) if trials.is_bundled else []
    return spill, named or crudes or list(trials.oils.index)


def untested_name(api_gravity: float) -> str:
    return f"untested, API {api_gravity:g}"
