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
    from yearclass.assessment.many import assess_many
    from yearclass.assessment.results import Assessment, assess, load_fit, read_stock
    from yearclass.assessment.template import settings_template
    from yearclass.calibration.results import calibrate
    from yearclass.ems.recruitment import fit_recruitment
    from yearclass.ems.results import fit_ems
    from yearclass.errors import InputError
    from yearclass.foodweb.post_smolt import fit_post_smolt
    from yearclass.foodweb.results import run_foodweb
    from yearclass.inference.batch import Batch
    from yearclass.io.export import export_stock
    from yearclass.io.stock import Stock
    from yearclass.spawning.results import fit_spawning
    from yearclass.spawning.simulation import simulate_coast
    from yearclass.spill.results import assess_spill
    from yearclass.spill.toxicity import fit_toxicity
    from yearclass.walkthrough import demo

_MODULES = {
    "advise": "assessment.advice",
    "check_fit": "assessment.check",
    "simulate_stock": "assessment.example",
    "inspect_stock": "assessment.inspection",
    "assess_many": "assessment.many",
    "Assessment": "assessment.results",
    "assess": "assessment.results",
    "load_fit": "assessment.results",
    "read_stock": "assessment.results",
    "settings_template": "assessment.template",
    "calibrate": "calibration.results",
    "fit_recruitment": "ems.recruitment",
    "fit_ems": "ems.results",
    "InputError": "errors",
    "fit_post_smolt": "foodweb.post_smolt",
    "run_foodweb": "foodweb.results",
    "Batch": "inference.batch",
    "export_stock": "io.export",
    "Stock": "io.stock",
    "fit_spawning": "spawning.results",
    "simulate_coast": "spawning.simulation",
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
    "assess_many",
    "assess_spill",
    "calibrate",
    "check_fit",
    "demo",
    "export_stock",
    "fit_ems",
    "fit_post_smolt",
    "fit_recruitment",
    "fit_spawning",
    "fit_toxicity",
    "inspect_stock",
    "load_fit",
    "read_stock",
    "run_foodweb",
    "settings_template",
    "simulate_coast",
    "simulate_stock",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'yearclass' has no attribute '{name}'")
        return getattr(import_module(f"yearclass.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
