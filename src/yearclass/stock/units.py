"""The units that a stock's files may be in."""

from typing import Literal

from yearclass.io.settings import Section

NumbersUnit = Literal["individuals", "thousands", "millions", "billions"]

THOUSANDS = {"individuals": 1e-3, "thousands": 1.0, "millions": 1e3, "billions": 1e6}

KILOGRAMS = {"g": 1e-3, "kg": 1.0}

TONNES = {"kg": 1e-3, "tonnes": 1.0, "kilotonnes": 1e3}


class Units(Section):
    """Units of the input files. Results are always in thousands, kg and tonnes."""

    numbers: NumbersUnit = "thousands"
    weights: Literal["kg", "g"] = "kg"
    catch: Literal["tonnes", "kg", "kilotonnes"] = "tonnes"
