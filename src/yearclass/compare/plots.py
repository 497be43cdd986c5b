"""The fits' histories on the same axes."""

import itertools

import pandas as pd
from matplotlib.figure import Figure

from yearclass.assessment.plots import TITLES
from yearclass.compare.tables import QUANTITIES, REFERENCE
from yearclass.report.style import COLOURS, INK, band, panels, whole_ticks


def histories(table: pd.DataFrame) -> Figure:
    figure, axes = panels(4)
    for axis, name in zip(axes, QUANTITIES, strict=False):
        rows = table[table["quantity"] == name]
        for (label, own), colour in zip(rows.groupby("fit", sort=False), itertools.cycle(COLOURS)):
            if label == REFERENCE:
                axis.plot(own["year"], own["median"], "--", color=INK, label="Reference")
            else:
                band(axis, own["year"], own, colour, f" {label}"[:45])
        axis.set(title=TITLES[name], ylim=(0, None))
        whole_ticks(axis)
    axes[3].legend(*axes[0].get_legend_handles_labels(), loc="center left")
    axes[3].set_axis_off()
    return figure
