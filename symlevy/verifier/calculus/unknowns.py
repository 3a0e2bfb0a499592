"""What stands for things that are left open: unknown functions and laws, and totals with no closed form."""

from collections.abc import Callable

import sympy as sp
from sympy.core.function import AppliedUndef

from symlevy.core.symbols import variable

OMEGA = variable("omega", real=True)  # the sample point. A random variable is a function of it
_BOUND = {
    kind: [variable(f"{name}{i or ''}", **{kind: True}) for i in range(9)]
    for name, kind in (("t", "real"), ("j", "integer"))
}


class Unsure(sp.Function):
    """A sum or an integral of which it is not known whether it converges."""

    nargs, is_real, stands_for_argument = 1, True, True


class Mean(sp.Function):
    """The expectation of its argument under an unknown law."""

    nargs, is_real = 1, True

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return set(self.args[0].free_symbols - {OMEGA})

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr | None:
        return None if x in self.free_symbols else sp.S.Zero

    def _eval_evalf(self, prec: int) -> None:
        return None


class Given(sp.Function):
    """Given(X, Y, …) is E[X | Y, …]."""

    is_real = True


def is_random(expr: sp.Basic) -> bool:
    return OMEGA in expr.free_symbols


def unknown_in(expr: sp.Expr, x: sp.Symbol) -> bool:
    return any(x in node.free_symbols for node in expr.atoms(AppliedUndef, Mean))


def bound_variable(body: sp.Expr, integer: bool) -> sp.Symbol:
    """One name for each depth, so that totals that differ only in their variable are equal."""
    return next(each for each in _BOUND["integer" if integer else "real"] if not body.has(each))


def linear(f: sp.Expr, x: sp.Symbol, operator: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """A linear operator in x, applied to each term of `f` with its constant factor taken out."""
    frozen = {
        node: sp.Dummy(real=True)
        for node in f.atoms(Mean, sp.Integral, sp.Sum, sp.Piecewise, sp.Max, sp.Min, sp.Abs)
    }
    thawed, parts = {dummy: node for node, dummy in frozen.items()}, dict[sp.Expr, sp.Expr]()
    for term in sp.Add.make_args(sp.expand(f.xreplace(frozen))):
        factors = [factor.xreplace(thawed) for factor in sp.Mul.make_args(sp.factor_terms(term))]
        varying = sp.Mul(*(factor for factor in factors if x in factor.free_symbols))
        constant = sp.Mul(*(factor for factor in factors if x not in factor.free_symbols))
        parts[varying] = parts.get(varying, sp.S.Zero) + constant
    return sp.Add(*(constant * operator(varying) for varying, constant in parts.items() if constant != 0))
