"""Recognise a stock's file format and read it."""

from pathlib import Path

from yearclass.errors import InputError
from yearclass.io.tables import WORKBOOK_SUFFIXES
from yearclass.stock.checks import finish
from yearclass.stock.formats.lowestoft import read_lowestoft
from yearclass.stock.formats.stock_synthesis import read_stock_synthesis
from yearclass.stock.formats.tables import is_stock_table, read_stock_tables
from yearclass.stock.raw import RawStock
from yearclass.stock.record import Stock
from yearclass.stock.units import Units


def read_stock_files(path: Path, units: Units) -> Stock:
    try:
        return finish(_read(path), units)
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read ({error.strerror}).") from None


def _read(path: Path) -> RawStock:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    if not path.is_dir():
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            return read_stock_tables(path)
        if path.name.lower() == "starter.ss":
            return read_stock_synthesis(path)
        return read_lowestoft(path)
    files = sorted(file for file in path.iterdir() if file.name[0] not in ".~")
    if any(map(is_stock_table, files)):
        return read_stock_tables(path)
    for file in files:
        if file.name.lower() == "starter.ss":
            return read_stock_synthesis(file)
    data = [file for file in files if file.is_file() and file.suffix not in (".toml", ".md")]
    if len(data) == 1 and data[0].suffix.lower() in WORKBOOK_SUFFIXES:
        return read_stock_tables(data[0])
    return read_lowestoft(path)
