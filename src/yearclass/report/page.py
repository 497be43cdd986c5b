"""A report as one HTML file that needs no network."""

import base64
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from yearclass.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plot:
    """`draw` is called under the house style when the page is rendered."""

    draw: Callable[[], "Figure"]
    caption: str


Block: TypeAlias = str | list[str] | pd.DataFrame | Plot
"""A paragraph, a bullet list, a table or a plot."""


@dataclass
class Page:
    """`warnings` stand out at the very top, and `findings` follow them."""

    title: str
    findings: list[str]
    warnings: list[str] = field(default_factory=list)
    sections: dict[str, Sequence[Block]] = field(default_factory=dict)

    def html(self) -> str:
        import jinja2

        template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        sections = {
            title: [_render(block) for block in blocks if isinstance(block, Plot) or len(block)]
            for title, blocks in self.sections.items()
        }
        sections = {title: blocks for title, blocks in sections.items() if blocks}
        return environment.from_string(template).render(
            page=self, sections=sections, version=__version__
        )


def _render(block: Block) -> dict[str, Any]:
    if isinstance(block, Plot):
        from yearclass.report.style import house_style

        image = io.BytesIO()
        with house_style():
            block.draw().savefig(
                image, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3}
            )
        return {"image": base64.b64encode(image.getvalue()).decode(), "caption": block.caption}
    if isinstance(block, pd.DataFrame):
        rows = [[_cell(value) for value in row] for row in block.itertuples(index=False)]
        numeric = [pd.api.types.is_numeric_dtype(kind) for kind in block.dtypes]
        header = [str(name).replace("_", " ") for name in block.columns]
        return {"header": header, "rows": rows, "numeric": numeric}
    return {"bullets": block} if isinstance(block, list) else {"text": block}


def _cell(value: object) -> str:
    return number(value) if isinstance(value, float) else str(value)


def number(value: float, digits: int = 3) -> str:
    """A value to three significant digits, with thousands separators."""
    if not math.isfinite(value):
        return "\u2013"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    places = digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{round(value, places):,.{max(places, 0)}f}"


def euros(value: float, digits: int = 3) -> str:
    if abs(value) >= 1e6:
        return f"\u20ac{number(value / 1e6, digits)} million"
    return f"\u20ac{number(value, digits)}"


def interval(row: Any, unit: str = "", scale: float = 1.0, centre: str = "median") -> str:
    """A row of estimates in words, such as '12.3 t (95% interval 10.1 to 15.0)'."""
    low, middle, high = (number(row[key] * scale) for key in ("lower", centre, "upper"))
    return f"{middle}{unit} (95% interval {low} to {high})"


def chance(probability: float) -> str:
    """A probability in percent. Draws never prove 0% or 100%."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"
