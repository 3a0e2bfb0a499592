"""Holds one printed number, and its label, against the reference."""

import math
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum

import sympy as sp

# An exact or certified value has this many digits, though trailing zeros may be left out.
ALL_DIGITS = 15
# The fewest digits of an estimate: of the distribution for jobs on a lattice, and of anything else.
LATTICE_DIGITS, LEAST_DIGITS = 10, 6
RIGOROUS = ("exact", "certified")


class Kind(Enum):
    REFUSAL = "refused"
    CRASH = "crashed"
    TIME = "out of time"
    DIGIT = "wrong digit"
    ERROR = "outside its stated error"
    FORMULA = "formula differs from value"
    LABEL = "wrong label"
    FEW_DIGITS = "too few digits"
    NOT_BEST = "a better parameter exists"
    VERDICT = "wrong verdict"
    SIMULATION = "simulation misses"
    REFERENCE = "the reference failed"
    COARSE = "the reference is too coarse to judge"


@dataclass(frozen=True)
class Finding:
    kind: Kind
    detail: str

    def __str__(self):
        return f"{self.kind.value}: {self.detail}"


def label(name, method):
    """For a result that must be rigorous."""
    if method not in RIGOROUS:
        yield Finding(Kind.LABEL, f"{name} is {method}, though the jobs are on a lattice")


def coarseness(name, truth, least):
    if truth.digits < least:
        yield Finding(Kind.COARSE, f"{name} is known to {truth.digits:.1f} digits, and {least} are needed")


def number(name, printed, method, truth, least=LEAST_DIGITS):
    """The findings on a number of the JSON. `truth` is the reference's estimate of it."""
    yield from coarseness(name, truth, least)
    value = Decimal(printed["value"])
    comparison = f"{name} is printed as {printed['value']}, and is {truth.value!r} ± {truth.error:.1e}"
    if not value.is_finite() or math.isinf(truth.value):
        if float(value) != truth.value:
            yield Finding(Kind.DIGIT, comparison)
        return
    says_nothing = method not in RIGOROUS and "digits" not in printed and not printed.get("exact")
    if says_nothing and abs(float(value) - truth.value) > truth.error:
        # An estimated rate of `solve` does not say how many digits it has, so it claims those that it shows.
        printed = printed | {"digits": len(value.as_tuple().digits)}
    digits, unit = printed.get("digits", ALL_DIGITS), _last_place(printed)
    if digits < (ALL_DIGITS if method in RIGOROUS else least) and value != 0:
        yield Finding(Kind.FEW_DIGITS, f"{name} is {method}, with {digits} digits")

    # This is how far the value is from the truth at least. The last term allows for the truth being a float.
    miss = float(abs(value - Decimal(truth.value))) - truth.error - math.ulp(truth.value)
    # An estimate near the middle of two decimals cannot know which way to round, so it may take either.
    if miss > (unit / 2 if method in RIGOROUS or printed.get("exact") else unit):
        yield Finding(Kind.DIGIT, comparison)
    if "error" in printed and miss > float(printed["error"]):
        yield Finding(Kind.ERROR, f"{comparison}; the stated error is {printed['error']}")
    if method in RIGOROUS and "error" in printed:
        yield Finding(Kind.LABEL, f"{name} is {method}, but has an estimated error")
    if printed.get("exact") and not abs(evaluated(printed["exact"]) - value) <= unit / 2:
        yield Finding(
            Kind.FORMULA, f"{name} is printed as {printed['value']}, and as {printed['exact'][:200]}"
        )


def _last_place(printed):
    """The unit of the last digit that is shown or claimed."""
    value = Decimal(printed["value"])
    if value == 0:
        return float(printed.get("error", 0))
    claimed = value.adjusted() + 1 - printed.get("digits", ALL_DIGITS)
    return 10.0 ** min(claimed, value.as_tuple().exponent)


def evaluated(formula):
    """A formula's value to twice the digits that are printed. It is infinite if the formula has none."""
    if "Integral" in formula and "Min" in formula:  # SymPy's quadrature takes minutes at a kink
        return Decimal("inf")
    # Only the result is chopped: inside the formula that would drop a small factor of a great one.
    value = sp.sympify(formula).evalf(2 * ALL_DIGITS, maxn=2000).evalf(2 * ALL_DIGITS, chop=True)
    return Decimal(str(value)) if value.is_Number and value.is_finite else Decimal("inf")
