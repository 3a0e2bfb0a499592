"""Closed forms, exact optimal rates and verified derivations for Lévy-driven storage systems.

The names here are the public API. They are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": "AccuracyWarning DataWarning InputError PrecisionError SymlevyError",
    "quantities.formula": "Formula",
    "model": "Model load",
    "control.solution": "Solution",
    "control.theory": "Theory",
    "verifier.claim": "Claim",
    "verifier.verdict": "Verdict",
    "verifier.audit": "Audit",
    "verification": "check verify",
    "spec.vocabulary": (
        "Beta Density Deterministic Discrete Empirical Erlang Exponential Gamma Geometric InverseGaussian "
        "LogNormal Mixture Pareto PositivePoisson Triangular Uniform Weibull "
        "CompoundPoisson Drift Exponent GammaProcess InverseGaussianProcess LevyMeasure TemperedStable "
        "FirstArrival NPolicy Threshold Vacations Workload"
    ),
}
_MODULES = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"symlevy has no name {name!r}. See dir(symlevy).")
    return getattr(import_module(f"symlevy.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
