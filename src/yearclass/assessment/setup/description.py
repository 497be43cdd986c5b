"""A model in plain words."""

from yearclass.assessment.setup.design import Design
from yearclass.errors import spans


def describe_model(design: Design) -> list[str]:
    structure, stock = design.structure, design.stock
    process = {
        "independent": "independent between years",
        "ar1": "AR(1)",
        "random-walk": "a random walk",
    }
    mortality = "estimated, falling with mass"
    if structure.supplied_mortality:
        level = "an estimated multiple of" if "mortality_level" in design.priors else "centred on"
        mortality = f"{level} the supplied values"
    lines = [
        f"Mäntyniemi et al. 2013, {'published' if structure.published else 'standard'} preset, "
        f"for {spans(stock.years)} and ages {spans(stock.ages)}+.",
        f"F is {process[structure.fishing_process]}, with selectivity by "
        f"{'length' if structure.by_length else 'age'}. Mean F is over ages "
        f"{'-'.join(map(str, design.fbar_ages))}.",
        f"M is {mortality}, and varies between years.",
        "Series: " + "; ".join(f"{s.name} ({s.likelihood})" for s in structure.series) + ".",
    ]
    if zeros := sum(len(series.zeros) for series in design.inputs.series):
        lines.append(
            f"{zeros} zeros in lognormal series count as below half of that age's smallest "
            "positive value."
        )
    return lines
