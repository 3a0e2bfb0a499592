"""Accept another library's law: a `sympy.stats` variable, or any of SciPy's laws on [0, ∞).

A SciPy law becomes one of ours where its family has a closed form here, and is otherwise known in floats.
"""

from symlevy.errors import InputError, shorten
from symlevy.laws.base import Law
from symlevy.laws.foreign.symbolic import from_stats

# Bases of SciPy's laws. They are told by name, since importing SciPy to ask would take a second.
_CLASSIC = {"rv_frozen", "rv_generic"}
_MODERN = {"_ProbabilityDistribution"}


def _scipy_bases(value: object) -> set[str]:
    return {kind.__name__ for kind in type(value).__mro__ if kind.__module__.startswith("scipy.stats")}


def _is_symbolic(value: object) -> bool:
    return type(value).__name__ == "RandomSymbol"


def is_law(value: object) -> bool:
    return isinstance(value, Law) or _is_symbolic(value) or bool(_scipy_bases(value) & (_CLASSIC | _MODERN))


def as_law(value: object, what: str) -> Law:
    """`what` names the value in messages."""
    if isinstance(value, Law):
        return value
    if _is_symbolic(value):
        return from_stats(value)
    if _scipy_bases(value) & _CLASSIC:
        from symlevy.laws.foreign.classic import from_classic

        return from_classic(value)
    if _scipy_bases(value) & _MODERN:
        from symlevy.laws.foreign.modern import from_modern

        return from_modern(value)
    raise InputError(f"{what} is {shorten(value)}, which is not a law. Give one, such as Exponential(1).")
