"""The working group's choices in the starter and control files."""

from typing import NamedTuple

import numpy as np

from yearclass.arrays import Array
from yearclass.errors import InputError
from yearclass.stock.formats.tokens import Tokens

_PARAMETER = 14
_PHASE, _TIME_VARYING = 6, [7, 8, 12]


def read_starter(tokens: Tokens, notes: list[str]) -> tuple[int, int] | None:
    """The ages of mean F, from the values after the two file names."""
    if tokens.at == len(tokens.words):
        return None
    try:
        if tokens.numbers(3, "output options")[2] == 3:
            while tokens.number("the reports wanted") != -999:
                pass
        tokens.numbers(12, "run options")
        tokens.numbers(tokens.whole("the number of extra years", 0, 1000) + 1, "extra years")
        if (retrospective := tokens.number("the retrospective year")) < 0:
            notes.append(
                f"The starter file peels {-retrospective:g} year(s) off. All years are used here."
            )
        if tokens.numbers(5, "reporting options")[4] in (4, 5):
            return tokens.whole("an age of mean F", 0, 500), tokens.whole(
                "an age of mean F", 0, 500
            )
    except InputError as error:
        notes.append(f"The ages of mean F were not read from the starter file ({error})")
    return None


class Control(NamedTuple):
    """`mortality` is M at each age from 0, if the model fixes it. If not, `cause` says why not."""

    reads_weights: bool
    mortality: Array | None
    cause: str


def read_control(tokens: Tokens, oldest: int) -> Control:
    reads_weights = bool(tokens.whole("the weight-at-age switch", 0, 1))
    try:
        _skip_structure(tokens)
        kind = tokens.whole("the type of M", 0, 6)
        count = {0: 0, 2: 1, 3: oldest + 1, 4: oldest + 1, 5: 1, 6: 2}.get(kind)
        count = tokens.whole("the number of breakpoints", 1, 500) if count is None else count
        given = tokens.numbers(count, "the settings of M")
        reads_weights |= _skip_growth(tokens, oldest) == 5
        if kind in (3, 4):
            return Control(reads_weights, np.array(given), "")
        if kind > 1:
            return Control(reads_weights, None, "SS3 derives it from growth or maturity")
        rows = tokens.table(max(count, 1), _PARAMETER, "the parameters of M")
    except InputError as error:
        return Control(reads_weights, None, f"the control file was not understood ({error})")
    if (rows[:, _PHASE] > 0).any():
        return Control(reads_weights, None, f"SS3 estimates it too (from {rows[0, 2]:g})")
    if rows[:, _TIME_VARYING].any():
        return Control(reads_weights, None, "SS3 lets it vary over time")
    return Control(reads_weights, np.interp(np.arange(oldest + 1), given or [0], rows[:, 2]), "")


def _skip_structure(tokens: Tokens) -> None:
    tokens.whole("the number of growth patterns", 1, 1)
    if (platoons := tokens.whole("the number of platoons", 1, 5)) > 1:
        tokens.numbers(1 + platoons, "the platoons")
    tokens.numbers(2, "the distribution of recruits")
    tokens.numbers(4 * tokens.whole("the number of settlements", 1, 100) + 1, "settlements")
    patterns = tokens.whole("the number of block patterns", 0, 100)
    blocks = sum(tokens.whole("a number of blocks", 0, 500) for _ in range(patterns))
    tokens.numbers(2 * blocks + 6, "blocks and their options")


def _skip_growth(tokens: Tokens, oldest: int) -> int:
    """Returns the maturity option."""
    growth = tokens.whole("the growth model", 1, 8)
    tokens.numbers(4, "growth settings")
    if growth in (3, 4, 5):
        tokens.numbers(tokens.whole("the number of K multipliers", 0, 500), "their ages")
    tokens.numbers(2, "growth settings")
    maturity = tokens.whole("the maturity option", 1, 6)
    if maturity in (3, 4):
        tokens.numbers(oldest + 1, "maturity at age")
    elif maturity == 6:
        tokens.number("maturity at length")
        tokens.rest_of_line()
    tokens.numbers(2, "the first mature age and the fecundity option")
    if tokens.number("the hermaphroditism option"):
        tokens.numbers(2, "its settings")
    tokens.whole("the parameter offset approach", 1, 3)
    return maturity
