"""The replicates of a calibration study."""

from typing import Any

import pandas as pd

from yearclass.calibration.settings import CalibrationSettings
from yearclass.errors import InputError


class Study:
    """`ranks` has a row for each replicate that could be fitted."""

    def __init__(
        self, settings: CalibrationSettings, files: dict[str, str], runs: dict[str, Any]
    ) -> None:
        self.files = files
        self.settings, self.runs = settings, runs
        self.ranks = pd.DataFrame(
            {number: run["ranks"] for number, run in runs.items() if run["ranks"]}
        ).T
        if self.ranks.empty:
            raise InputError(
                f"No replicate could be fitted ({next(iter(runs.values()))['failure']})."
            )
