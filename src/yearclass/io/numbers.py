"""Cells to numbers, with one decimal mark settled for a whole file."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from yearclass.errors import InputError

Decimal = Literal[".", ","]

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "\u2013", "."})
_LARGEST = 1e30
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019\u00a0\u2009\u202f]\d{3})+([.,]\d*)?")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d{1,4})?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def to_number(cell: str, decimal: Decimal = ".") -> float | None:
    """The value of a cell: NaN if it is marked missing, and None if it is not a number."""
    text = cell.strip().replace("\u2212", "-")
    if text.casefold() in MISSING:
        return math.nan
    if len(text) > 60:
        return None
    other = "," if decimal == "." else "."
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    elif _GROUPED[decimal].fullmatch(text):
        text = text.replace(other, "")
    if other in text or not _PLAIN.fullmatch(text := text.replace(",", ".")):
        return None
    value = float(text.lower().replace("d", "e"))
    return value if abs(value) < _LARGEST else None


def find_decimal(cells: Iterable[tuple[str, str]], delimiter: str) -> Decimal:
    """The decimal mark of (place, cell) pairs. Refuses a mixture, and `1,234` left in doubt."""
    proof: dict[Decimal, tuple[str, str]] = {}
    doubt: dict[str, tuple[str, str]] = {}
    for place, cell in cells:
        if "." not in cell and "," not in cell:
            continue
        as_point, as_comma = to_number(cell, "."), to_number(cell, ",")
        if as_point is not None and as_comma is not None:
            if not math.isnan(as_point):
                doubt.setdefault("," if "," in cell else ".", (place, cell))
        elif as_point is not None:
            proof.setdefault(".", (place, cell))
        elif as_comma is not None:
            proof.setdefault(",", (place, cell))
    if len(proof) == 2:
        raise InputError(
            f"{proof[','][0]}: '{proof[','][1]}' implies a decimal comma, but '{proof['.'][1]}' "
            f"({proof['.'][0]}) implies a decimal point. Use one of them throughout."
        )
    if proof:
        return next(iter(proof))
    usual: Decimal = "," if delimiter == ";" else "."
    for mark, (place, cell) in doubt.items():
        if mark != usual:
            raise InputError(
                f"{place}: in '{cell}', the '{mark}' could mark decimals or thousands. Save the "
                "file without thousands separators, or write one number with another count of "
                f"decimals, such as '{cell}0'."
            )
    return usual
