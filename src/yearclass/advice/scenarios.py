"""The catch options and the harvest rules that the advice sheet lists."""

import math

import numpy as np

from yearclass.advice.model import ADVISED, Outlook
from yearclass.advice.points import RISK
from yearclass.assessment.projection.options import Option

_QUOTA_LIMIT = 0.2
_CATCH_CHANGES = (-0.2, 0.2)


def catch_options(outlook: Outlook) -> dict[str, Option | None]:
    """By name. A target that is out of reach has None."""
    settings, view, year = outlook.settings, outlook.view, outlook.year
    points, forecaster = {name: point.value for name, point in view.points.items()}, view.forecaster
    fmsy = settings.fmsy or float(np.median(outlook.target.fmsy))
    estimated = float(np.median(outlook.history("catch")[:, -1]))
    rules = [(rule.target_f, rule.trigger) for rule in settings.rules]
    rules += [(fmsy, settings.btrigger)] if settings.btrigger else []
    listed = [
        Option("Fmsy", "f", fmsy),
        Option("No fishing", "f", 0.0),
        Option("Recent F", "f", outlook.equilibrium.recent_fbar),
        Option(f"Catch of {outlook.assessed[-1]}", "catch", estimated),
        *(Option(f"F = {value:g}", "f", value) for value in settings.f),
        *(Option(f"Catch = {value:.10g} t", "catch", value) for value in settings.catch),
        *(Option(f"Rule: F = {f:.3g} above {ssb:.10g} t", "rule", f, ssb) for f, ssb in rules),
        Option(ADVISED, "f", view.fbar),
        *(
            Option(f"F = {name}", "f", points[name])
            for name in ("Fmsy", "Fmsy lower", "Fmsy upper", "Fp05", "Flim")
            if points.get(name, math.nan) >= 0 and not (name == "Fmsy" and settings.fmsy)
        ),
        Option(
            f"F = F{outlook.assessed[-1]}", "f", float(np.median(outlook.history("fbar")[:, -1]))
        ),
        *(
            Option(
                f"Reported catch of {outlook.assessed[-1]} {change:+.0%}",
                "catch",
                (1 + change) * outlook.last_catch,
            )
            for change in _CATCH_CHANGES
        ),
    ]
    options: dict[str, Option | None] = {option.name: option for option in listed}
    targets = {name: points[name] for name in ("Blim", "Bpa", "MSY Btrigger")}
    targets[f"SSB {year}"] = float(np.median(forecaster.at(view.fbar).ssb[:, forecaster.step]))
    for name, ssb in (targets | {f"{value:.10g} t": value for value in settings.ssb}).items():
        fbar = forecaster.f_for_ssb(ssb)
        options[f"SSB {year + 1} = {name}"] = None if fbar is None else Option(name, "f", fbar)
    catch = forecaster.catch_for_risk(RISK)
    options[f"Quota with a {RISK:.0%} risk"] = None if catch is None else Option("", "catch", catch)
    return options


def harvest_rules(outlook: Outlook) -> dict[str, tuple[float, float, float]]:
    """Each rule's target F, trigger and limit on the quota's change, by name."""
    fmsy, trigger = (outlook.view.points[name].value for name in ("Fmsy", "MSY Btrigger"))
    rules = {
        "MSY rule": (fmsy, trigger, math.inf),
        f"MSY rule, quota within {_QUOTA_LIMIT:.0%}": (fmsy, trigger, _QUOTA_LIMIT),
        "Constant Fmsy": (fmsy, 0.0, math.inf),
        "Constant recent F": (float(np.median(outlook.equilibrium.recent_fbar)), 0.0, math.inf),
    }
    for rule in outlook.settings.rules:
        limit = f", quota within {rule.max_change:.0%}" if rule.max_change else ""
        name = f"F = {rule.target_f:.3g} above {rule.trigger:.10g} t{limit}"
        rules[name] = (rule.target_f, rule.trigger, rule.max_change or math.inf)
    return rules
