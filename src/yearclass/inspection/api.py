"""What was read, and the model that the settings make of it."""

from pathlib import Path
from typing import Any

from yearclass.assessment.settings import AssessmentSettings
from yearclass.assessment.setup.description import describe_model
from yearclass.assessment.setup.design import build_design
from yearclass.io.settings import Config, load_settings
from yearclass.stock.formats.detect import read_stock_files
from yearclass.stock.record import AGE_TABLES, Stock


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
