"""Which file of a folder holds which table."""

import re
from pathlib import Path
from typing import NamedTuple

from yearclass.errors import InputError
from yearclass.stock.formats.lowestoft.layout import Lines
from yearclass.stock.record import YEAR_RANGE

NAMES = {
    "catch_numbers": ("cn", "canum"),
    "catch_weights": ("cw", "weca"),
    "catch_total": ("ct", "caton"),
    "weights": ("sw", "west"),
    "natural_mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    "landed_share": ("lf",),
    "landings_numbers": ("lanum",),
    "landings_weights": ("lw", "wela"),
    "landings_total": ("laton",),
    "discard_numbers": ("dinum",),
    "discard_weights": ("dw", "wedi"),
    "discard_total": ("diton",),
    "surveys": ("survey", "surveys", "fleet", "fleets", "tun", "tuning"),
}
_BY_NAME = {name: quantity for quantity, names in NAMES.items() for name in names}
CODES = {
    "catch_total": 1,
    "catch_numbers": 2,
    "catch_weights": 3,
    "weights": 4,
    "natural_mortality": 5,
    "maturity": 6,
    "f_before_spawning": 7,
    "m_before_spawning": 8,
}
_PARTS = ("total", "numbers", "weights")
_BY_CODE = (
    {code: quantity for quantity, code in CODES.items()}
    | {21 + n: f"discard_{part}" for n, part in enumerate(_PARTS)}
    | {24 + n: f"catch_{part}" for n, part in enumerate(_PARTS)}
)
_NOT_DATA = (
    ".json",
    ".r",
    ".rmd",
    ".md",
    ".toml",
    ".cfg",
    ".pdf",
    ".png",
    ".rdata",
    ".rds",
    ".zip",
)
_BACKUP = re.compile(
    r"~$|^#|^copy of |[ _-]copy( ?\(?\d+\)?)?\.|\.(bak|old|orig|backup|save|swp|tmp)$", re.I
)
EXACT, NAMED, WHOLE_CATCH, CODED = 3, 2, 1, 0
"""Ranks of evidence: the whole name, a word of it, a code for the whole catch, any other code."""


class Found(NamedTuple):
    """`label` is the rest of the name, such as a fleet's. `landed` marks a catch of landings."""

    path: Path
    quantity: str
    rank: int
    label: str = ""
    landed: bool = False


def is_backup(file: Path) -> bool:
    return bool(_BACKUP.search(file.name))


def data_files(folder: Path) -> list[Path]:
    files = (
        file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] not in ".~"
    )
    return [file for file in files if file.suffix.lower() not in _NOT_DATA and not is_backup(file)]


def listed_names(index: Path) -> list[str]:
    names = [text.strip('",; ') for text in list(Lines(index).texts.values())[1:]]
    return [re.split(r"[\\/]", name)[-1] for name in names if name.strip("*")]


def is_index(file: Path) -> bool:
    try:
        names = {name.lower() for name in listed_names(file)}
    except InputError:
        return False
    return len(names & {other.name.lower() for other in file.parent.iterdir()}) >= 3


def header_of(file: Path) -> tuple[int, str] | None:
    """The quantity code and the title, if the file starts as Lowestoft's do. Tuning files get 100."""
    try:
        lines = Lines(file)
        head = lines.take("a code").cells
        if re.fullmatch(r"1?\d?\d", head[0]) and lines.next_is_fleet():
            return 100, lines.title
        if len(head) >= 2 and all(re.fullmatch(r"\d{1,2}", cell, re.ASCII) for cell in head[:2]):
            lines.span("year", *YEAR_RANGE, 10_000)
            return int(head[1]), lines.title
    except InputError:
        pass
    return None


def identify(file: Path) -> Found | None:
    """A known name wins over the code, which real files often have wrong."""
    words = [word for word in re.split(r"[^a-z]+", file.name.lower()) if word]
    named = {_BY_NAME[word] for word in words if word in _BY_NAME}
    code, title = header_of(file) or (None, "")
    landed = bool(re.search(r"landing|landed", title, re.I)) and not re.search(
        r"catch|discard", title, re.I
    )
    if file.stem.lower() in _BY_NAME and (code is not None or file.suffix.lower() != ".csv"):
        return Found(file, _BY_NAME[file.stem.lower()], EXACT, landed=landed)
    if code is None:
        return None
    if code == 100:
        return Found(file, "surveys", NAMED if "surveys" in named else CODED)
    if len(named := named - {"surveys"}) == 1 and not 21 <= code <= 23:
        quantity = named.pop()
        label = re.sub(rf"(?<![a-z])({'|'.join(NAMES[quantity])})(?![a-z])", "", file.stem.lower())
        return Found(file, quantity, NAMED, label.strip("_-. "), landed)
    if code not in _BY_CODE:
        return None
    return Found(file, _BY_CODE[code], WHOLE_CATCH if code >= 24 else CODED, landed=code <= 3)
