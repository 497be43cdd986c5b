"""A stock from Lowestoft or SAM files, in a folder or named by an index file."""

import itertools
import re
from pathlib import Path

from yearclass.errors import InputError
from yearclass.stock.formats.asap import is_asap
from yearclass.stock.formats.fleets import assemble_catch
from yearclass.stock.formats.lowestoft.layout import Lines, read_quantity, read_surveys
from yearclass.stock.formats.lowestoft.roles import (
    NAMED,
    Found,
    data_files,
    header_of,
    identify,
    is_backup,
    is_index,
    listed_names,
)
from yearclass.stock.formats.lowestoft.sam import apply_configuration
from yearclass.stock.raw import Grid, RawStock, guess_measure

_CATCH = ("catch_numbers", "catch_weights")
_OPTIONAL = ("landed_share", "landings_weights", "discard_weights")
_UNLISTED = " (unlisted)"
SUM_OF_PRODUCTS = "numbers x weights"
"""In the title of a total that was not given, but made for programs that need the file."""


def read_lowestoft(path: Path, chosen: dict[str, list[Path]]) -> RawStock:
    """`chosen` are the settings' files, which replace those found. Only Lowestoft's are read here."""
    folder = path if path.is_dir() else path.parent
    place = folder.resolve()
    raw = RawStock(name=place.parent.name if place.name == "data" else place.name)
    files = _choose(path, _candidates(path, raw, chosen), raw, chosen)
    grids: dict[str, list[Grid]] = {}
    for quantity, paths in files.items():
        for file in paths:
            try:
                lines = Lines(file)
                if quantity == "surveys":
                    raw.surveys += read_surveys(lines, raw.notes)
                elif not lines.title.endswith(SUM_OF_PRODUCTS):
                    grids.setdefault(quantity, []).append(read_quantity(lines, quantity, raw.notes))
            except InputError as error:
                if quantity not in _OPTIONAL or "discard_numbers" in files:
                    raise
                raw.warnings.append(f"Landings and discards cannot be told apart: {error}")
                continue
            raw.files.append(file)
            raw.simulated |= lines.title.lower().startswith("simulated")
    assemble_catch(raw, grids)
    stated = apply_configuration(raw, folder) if "catch_numbers" in raw.tables else set()
    for survey in raw.surveys:
        if survey.measures != "numbers" and survey.name not in stated:
            guess_measure(survey, survey.name, "ssb", raw.notes)
    return raw


def _candidates(path: Path, raw: RawStock, chosen: dict[str, list[Path]]) -> list[Found]:
    """The files that an index lists, and those beside it that add a table. Or else all files."""
    folder = path if path.is_dir() else path.parent
    files = data_files(folder)
    if backups := [file.name for file in sorted(folder.iterdir()) if is_backup(file)]:
        raw.notes.append(f"Backups were not read: {', '.join(backups)}.")
    indexes = [file for file in files if is_index(file)]
    if path.is_dir() and len(indexes) > 1:
        names = ", ".join(file.name for file in indexes)
        raise InputError(f"{folder}: there are several index files ({names}). Name one of them.")
    index = next(iter(indexes), None) if path.is_dir() else path
    if index is None:
        return list(filter(None, map(identify, files)))
    present = {file.name.lower(): file for file in folder.iterdir() if file.is_file()}
    if not any(name.lower() in present for name in listed_names(index)):
        raise InputError(
            f"{index}: this is not an index of files beside it. Give the stock's folder, its "
            "Lowestoft index file, an ASAP file, starter.ss or an xlsx workbook."
        )
    raw.files.append(index)
    listed = []
    for name in dict.fromkeys(name.lower() for name in listed_names(index)):
        if name not in present:
            raw.notes.append(f"{index}: lists '{name}', which is absent.")
        elif found := identify(present[name]):
            listed.append(found)
        elif not is_index(present[name]):
            raw.warnings.append(
                f"{index.name} lists {present[name].name}, which is no Lowestoft file we know."
            )
    taken = {name.lower() for other in (index, *indexes) for name in listed_names(other)}
    known = {found.quantity for found in listed} | chosen.keys()
    beside = filter(None, (identify(file) for file in files if file.name.lower() not in taken))
    for found in beside:
        if found.quantity in known or (found.rank < NAMED and found.quantity != "surveys"):
            continue
        if found.quantity == "natural_mortality":
            raw.warnings.append(
                f"{index.name} leaves out {found.path.name}, so M is estimated. To use that file or "
                f'another, set natural_mortality = "{found.path.name}" under [files].'
            )
        else:
            listed.append(found._replace(label=found.label + _UNLISTED))
    return listed


def _choose(
    path: Path, candidates: list[Found], raw: RawStock, chosen: dict[str, list[Path]]
) -> dict[str, list[Path]]:
    options: dict[str, list[Found]] = {}
    apart = any(found.quantity == "discard_numbers" for found in candidates)
    for found in candidates:
        quantity = found.quantity
        if apart and found.landed and quantity.startswith("catch_"):
            quantity = quantity.replace("catch_", "landings_")
        options.setdefault(quantity, []).append(found)
    best = {
        quantity: [found for found in kind if found.rank == max(f.rank for f in kind)]
        for quantity, kind in options.items()
        if quantity not in chosen
    }
    if "surveys" in best and raw.files:  # There is an index.
        listed = [found for found in options["surveys"] if not found.label.endswith(_UNLISTED)]
        best["surveys"] = listed or best["surveys"]
    fleets = _are_fleets(*(best.get(quantity, []) for quantity in _CATCH))
    for quantity, kind in best.items():
        summed = (fleets and quantity in _CATCH) or (
            quantity == "surveys" and _are_apart(kind, raw)
        )
        if len(kind) > 1 and not summed:
            if quantity in _OPTIONAL:
                kind.clear()
                continue
            what = (
                "tuning files"
                if quantity == "surveys"
                else f"files of {quantity.replace('_', ' ')}"
            )
            raise InputError(
                f"{path}: there are {'two' if len(kind) == 2 else len(kind)} {what}: "
                f"{', '.join(found.path.name for found in kind)}. Choose one with "
                f'{quantity} = "{kind[0].path.name}" under [files] in the settings, or remove the others.'
            )
    files = {quantity: [found.path for found in kind] for quantity, kind in best.items() if kind}
    files |= {q: paths for q, paths in chosen.items() if paths and all(map(header_of, paths))}
    _announce(path, [found for kind in best.values() for found in kind], files, chosen, raw)
    return files


def _are_apart(tuning: list[Found], raw: RawStock) -> bool:
    """Whether an index lists all these tuning files, so that none is another's older version."""
    return bool(raw.files) and not any(found.label.endswith(_UNLISTED) for found in tuning)


def _are_fleets(numbers: list[Found], weights: list[Found]) -> bool:
    """Whether files are the catches of fleets. Versions of one catch would be much alike."""
    labels = [found.label for found in numbers]
    if len(numbers) < 2 or labels != [found.label for found in weights]:
        return False
    if any(re.search(r"\d{4}|old|new|raw|orig|final|total|sum|all|^$", label) for label in labels):
        return False
    tables = [read_quantity(Lines(found.path), "catch_numbers", []).values for found in numbers]
    for one, other in itertools.combinations(tables, 2):
        ratios = (one.where(one > 0) / other.where(other > 0)).stack().dropna()
        if ((ratios - 1).abs() < 0.1).mean() > 0.5:
            return False
    return True


def _announce(
    path: Path,
    taken: list[Found],
    files: dict[str, list[Path]],
    chosen: dict[str, list[Path]],
    raw: RawStock,
) -> None:
    if adopted := [found.path.name for found in taken if found.label.endswith(_UNLISTED)]:
        raw.notes.append(
            f"Read though {raw.files[0].name} does not list them: {', '.join(adopted)}."
        )
    read = {file.name for paths in (*files.values(), *chosen.values(), raw.files) for file in paths}
    unread = [f for f in data_files(path if path.is_dir() else path.parent) if f.name not in read]
    tuning = [file.name for file in unread if (header_of(file) or (0,))[0] == 100]
    if tuning and "surveys" not in chosen:
        raw.warnings.append(
            f"More than one tuning file was found. The surveys are from "
            f"{', '.join(file.name for file in files.get('surveys', [])) or 'none'}, not from "
            f"{', '.join(tuning)}. To choose, set surveys under [files]."
        )
    if unread:
        raw.notes.append(f"Not read: {', '.join(file.name for file in unread)}.")
    for file in filter(is_asap, unread):
        raw.notes.append(f"{file.name} is an ASAP file. Name it to read it instead.")
