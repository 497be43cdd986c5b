"""The working group's choices in SAM's configuration file."""

import math
from pathlib import Path

from yearclass.io.numbers import to_number
from yearclass.io.text import read_text
from yearclass.stock.formats.lowestoft.roles import is_backup
from yearclass.stock.raw import RawStock, RawSurvey
from yearclass.stock.record import Measure

_MEASURES: dict[int, Measure] = {0: "ssb", 2: "exploitable_biomass", 5: "total_biomass"}
Configuration = dict[str, list[list[float]]]


def _read(path: Path) -> Configuration:
    """The rows of numbers under each $key."""
    found: Configuration = {}
    rows: list[list[float]] = []
    for line in read_text(path).split("\n"):
        words = line.split("#")[0].split()
        if words and words[0].startswith("$"):
            rows = found.setdefault(words.pop(0)[1:], [])
        if values := [v for v in map(to_number, words) if v is not None and not math.isnan(v)]:
            rows.append(values)
    return found


def apply_configuration(raw: RawStock, folder: Path) -> set[str]:
    """Returns the names of the biomass indices whose measure it states."""
    places = [
        folder,
        folder / "conf",
        *[folder.resolve().parent / "conf"] * (folder.resolve().name == "data"),
    ]
    files = [
        file for place in places for file in sorted(place.glob("*.cfg")) if not is_backup(file)
    ]
    files = [file for file in files if file.name.lower() == "model.cfg"][:1] or files
    if len(files) > 1:
        raw.notes.append(
            f"None of {', '.join(f.name for f in files)} was read. Name the right one model.cfg."
        )
    if len(files) != 1:
        return set()
    (file,) = files
    if not (keys := _read(file)):
        raw.notes.append(f"{file}: not read, since it has no $keys as SAM's R package writes them.")
        return set()
    raw.files.append(file)
    flat = {key: [int(value) for row in rows for value in row] for key, rows in keys.items()}
    ages, used = raw.tables["catch_numbers"].values.columns, []
    if len(span := flat.get("fbarRange", [])) == 2:
        raw.fbar_ages = (span[0], span[1])
        used.append(f"mean F over ages {span[0]}-{span[1]}")
    if oldest := flat.get("maxAge"):
        raw.plus_group = min(oldest[0], int(ages[-1]))
        used.append(f"the plus group {raw.plus_group}+")
    plus = flat.get("maxAgePlusGroup", [])
    if plus[:1] == [0]:
        raw.warnings.append(f"{file.name} has no plus group, but our oldest age is always one.")
    if flat.get("minAge", [0])[0] > ages[0]:
        raw.notes.append(
            f"{file.name} starts at age {flat['minAge'][0]}. Younger ages are kept here."
        )
    if flat.get("noScaledYears", [0])[0]:
        raw.warnings.append(
            f"{file.name} estimates unreported catch in some years. We take the catch as given."
        )
    catches = max(1, sum(max(row) >= 0 for row in keys.get("keyLogFsta", [])))

    def by_survey(key: str) -> list[tuple[RawSurvey, int]]:
        """Fleets are the catches, the surveys in their file's order, and perhaps a sum or tags."""
        values = flat.get(key, [])[catches:]
        if len(values) in (len(raw.surveys), len(raw.surveys) + 1):
            return list(zip(raw.surveys, values, strict=False))
        if values:
            raw.warnings.append(
                f"{file.name}: {key} is for other surveys than those read; not used."
            )
        return []

    flags = (
        [(survey, 0) for survey in raw.surveys] if len(plus) == 1 else by_survey("maxAgePlusGroup")
    )
    for survey, flag in flags:
        survey.grid.plus_group = bool(flag)
    used += ["the surveys' plus groups"] * bool(flags)
    stated = set()
    for survey, code in by_survey("keyBiomassTreat"):
        if survey.measures == "numbers" or code < 0:
            continue
        stated.add(survey.name)
        if code in _MEASURES:
            survey.measures = _MEASURES[code]
            used.append(f"'{survey.name}' as an index of {survey.measures}")
        else:
            raw.surveys = [other for other in raw.surveys if other is not survey]
            raw.warnings.append(
                f"'{survey.name}' is no index of biomass (keyBiomassTreat {code}); not used."
            )
    raw.notes.append(
        f"From {file.name}: {'; '.join(used) or 'nothing'}. Its other choices are SAM's own."
    )
    return stated
