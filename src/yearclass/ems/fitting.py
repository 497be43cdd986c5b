"""Sampling the syndrome model's posterior."""

from typing import Any

from yearclass.ems.data import UNSAMPLED, Records
from yearclass.ems.model import density
from yearclass.ems.settings import EmsSettings
from yearclass.inference.posterior import Posterior
from yearclass.inference.progress import Progress, silent

QUANTITIES = ("affected", "severity", "mortality")


def sample_posterior(
    structure: density.Structure,
    data: density.Data,
    records: Records,
    settings: EmsSettings,
    progress: Progress = silent,
    monitored: density.Monitored | None = None,
) -> Posterior:
    progress("Loading the sampler", 0, 0)
    from yearclass.inference.sampler.sampling import sample

    samples = sample(
        density.target_of(structure, data, records, settings.seed, monitored),
        settings.sampler,
        settings.seed,
        progress,
    )
    by_year = {"year": records.years}
    axes = dict.fromkeys((*density.YEARLY_MARGINS, "partial_concentration"), by_year)
    by_river: dict[str, Any] = {"year": records.years, "river": [*records.rivers, UNSAMPLED]}
    return Posterior.of(
        samples, {**axes, **dict.fromkeys((*QUANTITIES, "total_loss"), by_river)}, {}
    )
