"""Recognise a stock's file format and read it."""

import re
from dataclasses import replace
from pathlib import Path

from yearclass.errors import InputError
from yearclass.io.tables import WORKBOOK_SUFFIXES
from yearclass.stock.checks import finish
from yearclass.stock.formats.asap import is_asap, read_asap
from yearclass.stock.formats.fleets import assemble_catch
from yearclass.stock.formats.grids import read_grid_table
from yearclass.stock.formats.lowestoft.layout import Lines, read_quantity, read_surveys
from yearclass.stock.formats.lowestoft.reader import read_lowestoft
from yearclass.stock.formats.lowestoft.roles import data_files, header_of, identify
from yearclass.stock.formats.ss3.reader import is_starter, read_stock_synthesis
from yearclass.stock.formats.tables import (
    grid_of,
    is_data_frame,
    is_stock_table,
    read_stock_tables,
    surveys_of,
)
from yearclass.stock.raw import Grid, RawStock
from yearclass.stock.record import Stock
from yearclass.stock.settings import Files, Units

_MOST_LISTED = 40
_NEEDED = {
    "catch_numbers": "catch_numbers.csv or catage.csv (tables), or cn.dat or canum (SAM, Lowestoft)",
    "weights": "weights.csv or wstock.csv (tables), or sw.dat or west (SAM, Lowestoft)",
    "maturity": "maturity.csv (tables), or mo.dat or matprop (SAM, Lowestoft)",
}


def read_stock_files(path: Path, units: Units, files: Files | None = None) -> Stock:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    try:
        place = _data_folder(path)
        try:
            return finish(_read(place, (files or Files()).chosen, path), units)
        except InputError as error:
            raise InputError(f"{error}{_listing(place)}") from None
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read ({error.strerror}).") from None


def _data_folder(path: Path) -> Path:
    """stockassessment.org and TAF keep the input in a folder named data."""
    if path.is_dir() and (path / "data").is_dir():
        files = data_files(path)
        tests = (identify, is_starter, is_asap, is_stock_table, is_data_frame)
        if not any(test(file) for file in files for test in tests):
            return path / "data"
    return path


def _listing(place: Path) -> str:
    if not place.is_dir():
        return ""
    names = []
    for file in sorted(file for file in place.iterdir() if file.name[0] != ".")[:_MOST_LISTED]:
        found = identify(file) if file in data_files(place) else None
        role = f" ({found.quantity.replace('_', ' ')})" if found else "/" * file.is_dir()
        names.append(file.name + role)
    return f"\nFound in {place}: {', '.join(names) or 'nothing'}."


def _read(path: Path, names: dict[str, tuple[str, ...]], given_as: Path) -> RawStock:
    folder = path if path.is_dir() else path.parent
    chosen = {
        table: [_chosen_file(table, name, folder, given_as) for name in row]
        for table, row in names.items()
    }
    own = RawStock(name="")
    raw = _read_format(path, chosen, own)
    for table, files in chosen.items():
        if table == "surveys":
            raw.surveys = (
                raw.surveys if all(file in raw.files for file in files) and files else own.surveys
            )
        elif not files:
            raw.tables.pop(table, None)
    raw.tables |= {
        table: grid
        for table, grid in own.tables.items()
        if not _is_read(chosen.get(table, []), raw)
    }
    raw.notes += [note for note in own.notes if note not in raw.notes]
    raw.files += [file for files in chosen.values() for file in files]
    for table, expected in _NEEDED.items():
        if table not in raw.tables:
            raise InputError(
                f"{path}: found no file of {table.replace('_', ' ')}. Expected {expected}; or an "
                f"ASAP file, or starter.ss. To use another name, set {table} under [files]."
            )
    return raw


def _is_read(files: list[Path], raw: RawStock) -> bool:
    return bool(files) and all(file in raw.files for file in files)


def _chosen_file(table: str, name: str, *folders: Path) -> Path:
    for folder in folders:
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"setting 'files.{table}': there is no file '{name}' in {folders[0]}.")


def _read_chosen(chosen: dict[str, list[Path]], own: RawStock) -> None:
    """Each of the settings' files is a Lowestoft file or a table, whatever the stock's format."""
    grids: dict[str, list[Grid]] = {}
    for table, files in chosen.items():
        if len(files) > 1 and table not in ("surveys", "catch_numbers", "catch_weights"):
            raise InputError(f"setting 'files.{table}': only one file can be given.")
        for file in files:
            if table == "surveys" and header_of(file):
                own.surveys += read_surveys(Lines(file), own.notes)
            elif table == "surveys":
                label = re.sub(r"(?i)^survey[\s_-]+", "", file.stem)
                own.surveys += surveys_of(label, read_grid_table(file, own.notes), own.notes)
            elif header_of(file):
                grids.setdefault(table, []).append(read_quantity(Lines(file), table, own.notes))
            else:
                grids.setdefault(table, []).append(
                    grid_of(table, read_grid_table(file, own.notes), own)
                )
    assemble_catch(own, grids)


def _read_format(path: Path, chosen: dict[str, list[Path]], own: RawStock) -> RawStock:
    _read_chosen(chosen, own)
    if not path.is_dir():
        if path.suffix.lower() in WORKBOOK_SUFFIXES or is_data_frame(path):
            return read_stock_tables(path, chosen)
        if is_starter(path):
            return read_stock_synthesis(path, own.tables)
        return read_asap(path) if is_asap(path) else read_lowestoft(path, chosen)
    files = data_files(path)
    if any(map(is_stock_table, files)):
        return read_stock_tables(path, chosen)
    for file in filter(is_starter, files):
        return read_stock_synthesis(file, own.tables)
    roles = {found.quantity for found in map(identify, files) if found}
    if not roles & {"catch_numbers", "landings_numbers"}:
        if any(is_stock_table(file, alias=True) or is_data_frame(file) for file in files):
            return read_stock_tables(path, chosen)
        whole = [f for f in files if is_asap(f)] or [
            f for f in files if f.suffix.lower() in WORKBOOK_SUFFIXES
        ]
        if len(whole) > 1 and is_asap(whole[0]):
            raise InputError(f"{path}: there are several ASAP files. Name one of them.")
        if len(whole) == 1:
            raw = _read_format(whole[0], chosen, RawStock(name=""))
            return replace(raw, name=path.resolve().name) if is_asap(whole[0]) else raw
        if not roles and any(file.suffix.lower() == ".csv" for file in files):
            return read_stock_tables(path, chosen)
    return read_lowestoft(path, chosen)
