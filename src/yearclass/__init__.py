"""Bayesian fisheries science. The names below are the public interface; all else may change.

They are imported on first use, so that importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from yearclass.version import __version__

if TYPE_CHECKING:
    from yearclass.assessment.advice import advise
    from yearclass.assessment.check import check_fit
    from yearclass.assessment.example import simulate_stock
    from yearclass.assessment.inspection import inspect_stock
    from yearclass.assessment.results import Assessment, assess, load_fit, read_stock
    from yearclass.assessment.template import settings_template
    from yearclass.errors import InputError
    from yearclass.inference.batch import Batch
    from yearclass.io.export import export_stock
    from yearclass.io.stock import Stock
    from yearclass.spill.results import assess_spill
    from yearclass.spill.toxicity import fit_toxicity
    from yearclass.walkthrough import demo

_MODULES = {
    "advise": "assessment.advice",
    "check_fit": "assessment.check",
    "simulate_stock": "assessment.example",
    "inspect_stock": "assessment.inspection",
    "Assessment": "assessment.results",
    "assess": "assessment.results",
    "load_fit": "assessment.results",
    "read_stock": "assessment.results",
    "settings_template": "assessment.template",
    "InputError": "errors",
    "Batch": "inference.batch",
    "export_stock": "io.export",
    "Stock": "io.stock",
    "assess_spill": "spill.results",
    "fit_toxicity": "spill.toxicity",
    "demo": "walkthrough",
}

__all__ = [
    "Assessment",
    "Batch",
    "InputError",
    "Stock",
    "__version__",
    "advise",
    "assess",
    "assess_spill",
    "check_fit",
    "demo",
    "export_stock",
    "fit_toxicity",
    "inspect_stock",
    "load_fit",
    "read_stock",
    "settings_template",
    "simulate_stock",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'yearclass' has no attribute '{name}'")
        return getattr(import_module(f"yearclass.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
