"""The weight-at-age file."""

import numpy as np
import pandas as pd

from yearclass.errors import InputError, spans
from yearclass.stock.formats.ss3.data import DataFile
from yearclass.stock.formats.tokens import Tokens

OUTPUT, MIDYEAR, JANUARY = -2, -1, 0


def read_weights(tokens: Tokens, data: DataFile) -> dict[int, pd.DataFrame]:
    """Tables [year, age from 0] by fleet. Later rows overwrite earlier ones.

    A negative year fills the later years, and a negative season the later fleets. A year without
    a row keeps the one before.
    """
    oldest = tokens.whole("the oldest age", data.ages[-1], 500)
    frames: dict[int, dict[int, list[float]]] = {}
    skipped = 0
    for year, season, sex, pattern, birth, fleet, *values in tokens.rows(
        7 + oldest, "weights at age"
    ):
        if max(abs(season), sex, pattern, birth) > 1:
            skipped += 1
            continue
        first = max(abs(int(year)), data.years[0])
        years = [y for y in data.years if y == first or (year < 0 and y > first)]
        fleets = (
            range(max(int(fleet), OUTPUT), len(data.fleets) + 1) if season < 0 else [int(fleet)]
        )
        for number in fleets if years else []:
            frames.setdefault(number, {}).update(dict.fromkeys(years, values))
    if skipped:
        data.notes.append(
            f"{skipped} weight rows of a second sex, season or growth pattern were not used."
        )
    if gaps := {
        y for rows in frames.values() for y in data.years if y > min(rows) and y not in rows
    }:
        data.notes.append(
            f"{tokens.path.name} lacks rows for {spans(gaps)}; the year before's carry forward."
        )
    for fleet, what in ((JANUARY, "January weights"), (OUTPUT, "spawning output")):
        if fleet not in frames:
            raise InputError(f"{tokens.path}: there are no rows for fleet {fleet} ({what}).")
    return {
        fleet: pd.DataFrame.from_dict(rows, orient="index").reindex(data.years).ffill()
        for fleet, rows in frames.items()
    }


def at_spawning(weights: dict[int, pd.DataFrame], time: float) -> pd.DataFrame:
    """The weights that spawning output was made with: January's, mid-year's, or a blend.

    Of those, it is the one under which the oldest fish come nearest to being fully mature.
    """
    january = weights[JANUARY]
    if time == 0 or MIDYEAR not in weights:
        return january
    blend = january + (weights[MIDYEAR] - january) * 2 * time
    options = [table.where(january > 0, 0.0) for table in (january, weights[MIDYEAR], blend)]
    misses = [abs((weights[OUTPUT] / w.where(w > 0)).median().max() - 1) for w in options]
    return options[int(np.argmin(misses))] if min(misses) < 0.02 else options[-1]
