"""What was read, and the model that the settings make of it."""

from pathlib import Path
from typing import Any

from yearclass.assessment.design import Design, build_design
from yearclass.assessment.settings import AssessmentSettings
from yearclass.errors import spans
from yearclass.io.detect import read_stock_files
from yearclass.io.settings import Config, load_settings
from yearclass.io.stock import AGE_TABLES, Stock


def inspect_stock(stock: str | Path | Stock, config: Config = None) -> dict[str, Any]:
    """Read and check a stock and its settings, without fitting. The result suits JSON."""
    settings = load_settings(AssessmentSettings, config)
    source = stock if isinstance(stock, Stock) else read_stock_files(Path(stock), settings.units)
    design = build_design(source, settings)
    tonnes = (design.stock.catch_numbers * design.stock.catch_weights).sum(axis=1)
    return {
        "name": settings.name or source.name,
        "simulated": source.simulated,
        "years": list(source.years),
        "ages": list(source.ages),
        "surveys": [
            {
                "name": survey.name,
                "years": [int(survey.index.index[0]), int(survey.index.index[-1])],
                "ages": survey.index.columns[[0, -1]].tolist()
                if survey.measures == "numbers"
                else None,
                "measures": survey.measures,
                "timing": survey.timing,
                "observations": int(survey.index.count().sum()),
            }
            for survey in source.surveys
        ],
        "tables": [
            name for name in (*AGE_TABLES, "catch_total") if getattr(source, name) is not None
        ],
        "covariates": [] if source.covariates is None else list(source.covariates.columns),
        "mean_catch_tonnes": float(tonnes[tonnes >= 0].mean()) if (tonnes >= 0).any() else None,
        "model": describe_model(design),
        "notes": [*source.notes, *design.stock.notes],
    }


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
