"""Every named quantity of a model, derived on demand."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import sympy as sp
from flint import fmpq

from symlevy.control.linear import regimes, root
from symlevy.control.linear.curves import Curves
from symlevy.control.policy import Optimal, Policy
from symlevy.control.solution import Solution, least_cost
from symlevy.control.stability import check_rate
from symlevy.core.balls import Ball, Evaluation, to_rational
from symlevy.core.pieces import combine
from symlevy.core.signs import decide
from symlevy.core.special import computed, method_of
from symlevy.core.symbols import ALPHA, LAMBDA, SEEN, X
from symlevy.core.tidy import collect, neat, ratio
from symlevy.errors import InputError, unknown
from symlevy.laws.named.gamma import Gamma, as_erlang
from symlevy.quantities.formula import Formula, lacking
from symlevy.spec.settings import COSTS, Settings
from symlevy.syntax.build import cases
from symlevy.syntax.text import brief
from symlevy.workload.distribution import Distribution, P
from symlevy.workload.steady import MAX_ORDER, Steady

CONSTANTS = ("rho", "mu", "EV", "EV2", "Etau", "EZ", "K1", "K2", "K3")
CURVES = ("A", "B", "xi", "G", "dG", "H")
STEADY = ("lst_off", "lst_on", "lst", "mean", "variance", "moment", "cdf", "tail", "quantile")
NAMES = ("eta", *CONSTANTS, *CURVES, "lambda_max", "lambda_opt", "cost", "rate", *STEADY)
FUNCTIONS = ("eta", *CURVES, "rate", "lst_off", "lst_on", "lst", "moment", "cdf", "tail", "quantile")
_COUNT, _ORDER = sp.Dummy("n", positive=True), sp.Dummy("k", positive=True)


class Quantities:
    def __init__(self, settings: Settings) -> None:
        self.settings, built = settings, settings.build()
        self.built, self.problem, self.system = built, built.problem, built.problem.system
        self.theory, self.curves = self.problem.theory, Curves(self.system.seen, self.problem.cap)
        self._stable = [] if built.rate is None else check_rate(self.system, built.rate)
        self.symbols = self.problem.symbols | ((built.rate or sp.S.Zero).free_symbols - {SEEN})
        self.formula = cache(self._formula)

    @property
    def conditions(self) -> list[sp.Basic]:
        return [*self.problem.conditions, *self._stable]

    def insist(self, name: str, method: str) -> None:
        if self.settings.exact and method == "numeric":
            raise InputError(
                f"{name} has no closed form for this model, within the limits of size. Leave out --exact "
                "for a numerical estimate, or round the data with round=."
            )

    def need_numbers(self, symbols: set[sp.Symbol]) -> None:
        if symbols:
            raise lacking(symbols)

    @cached_property
    def root(self) -> root.Root | None:
        """None if the optimum depends on symbols."""
        return None if self.problem.deciding else root.find(self.theory, self.curves)

    @cached_property
    def _implicit(self) -> sp.Expr:
        return self.root.value if self.root else regimes.implicit(self.problem, self.curves)

    @cached_property
    def lam(self) -> sp.Expr:
        closed = None if self.root else regimes.regimes(self.problem, self.curves)
        return self._implicit if closed is None else closed

    def solve(self, digits: int) -> Solution:
        self.need_numbers(self.problem.symbols)
        assert self.root is not None
        best = Solution(self.problem, self.curves, self.root, digits)
        self.insist("The optimum", best.method)
        return best

    @cached_property
    def policy(self) -> Policy:
        rate = self.built.rate
        return Optimal(self.problem, self._implicit, self.root) if rate is None else Policy(self.system, rate)

    @cached_property
    def steady(self) -> Steady:
        return Steady(self.theory, self.policy)

    @cached_property
    def distribution(self) -> Distribution:
        return Distribution(self.steady)

    def _made(
        self, name: str, body: sp.Expr, variable: Any = None, extra: Any = (), **options: Any
    ) -> Formula:
        """A formula, with the conditions that concern it."""
        formula = Formula(name, body, variable, symbols=self.symbols, signed=self.system.signed, **options)
        for key in self.built.clashes:
            if any(each.name == key for each in formula.parameters):
                raise InputError(
                    f"{COSTS[key]} is a symbol of the input, so it cannot stand for {key}. Give {key}."
                )
        self.insist(name, formula.method)
        own = {*formula.parameters, SEEN}
        if name not in CONSTANTS[:2] and name != "eta":
            own |= self.system.symbols
        plain = name in (*CONSTANTS, "eta", "lambda_max", "lst_off") or (
            name not in CURVES and self.built.rate is not None
        )
        generic = [*([] if plain else self.system.generic), *(c for c in extra if isinstance(c, sp.Ne))]
        relevant = [c for c in (*self.conditions, *extra, *generic) if c.free_symbols <= own]
        formula.generic = [c for c in generic if c.free_symbols <= set(formula.parameters)]
        formula.rebuilt = lambda values: Quantities(self.settings.changed(values)).formula(name)
        seen = sp.Symbol("n" if self.system.counted else "v", positive=True)
        formula.conditions = [condition.xreplace({SEEN: seen}) for condition in dict.fromkeys(relevant)]
        return formula

    def _formula(self, name: str, erlang: bool = False) -> Formula:
        if name not in NAMES:
            raise unknown("quantity", name, NAMES)
        if name == "eta":
            return self._made(name, self.system.eta, ALPHA, at_zero=sp.S.Zero)
        if name in CONSTANTS:
            return self._made(name, getattr(self.theory, name))
        if name in CURVES:
            return self._curve(name, erlang)
        if name == "lambda_max":
            bound = neat(self.theory.lambda_max)
            positive = decide(bound, ">", 0)
            return self._made(
                name, {sp.true: bound, sp.false: sp.S.Zero}.get(positive, sp.Max(0, bound, evaluate=False))
            )
        if name == "lambda_opt":
            return self._made(name, self.lam)
        if name == "rate":
            variable = _COUNT if self.system.counted else SEEN
            return self._made(name, self.policy.rate.xreplace({SEEN: variable}), variable)
        if name == "cost" and self.built.rate is None:
            return self._made(name, self._least_cost())
        return self._steady_formula(name)

    def _least_cost(self) -> sp.Expr:
        theory = self.theory
        if self.root:
            return least_cost(self.problem, self.lam)
        if isinstance(self.lam, sp.Piecewise):
            return cases([(least_cost(self.problem, piece), condition) for piece, condition in self.lam.args])
        fastest = decide(theory.K, "<=", neat(theory.H0 + theory.K))
        return cases(
            [(least_cost(self.problem, sp.S.Zero), fastest), (theory.K2 + theory.h * self.lam, sp.true)]
        )

    def _curve(self, name: str, erlang: bool) -> Formula:
        t = self.theory
        recipes: dict[str, tuple[list[str], Callable[..., sp.Expr]]] = {
            "A": (["A"], lambda A: A),
            "B": (["B"], lambda B: B),
            "xi": (["A"], t.xi),
            "G": (["A", "B"], t.G),
            "H": (["Q"], lambda Q: t.H(LAMBDA, Q)),
            "dG": (["A", "dA", "Q"], lambda *parts: t.dG(LAMBDA, *parts)),
        }
        needed, function = recipes[name]

        def tidy(*pieces: sp.Expr) -> sp.Expr:
            if name == "G":
                weights = neat(t.K2 / (2 * t.m)), neat(t.h / (4 * t.m))
                stated = sp.Add(t.K1, *map(sp.Mul, weights, pieces)) / (t.K3 + neat(t.xi(1)) * pieces[0])
                return stated if (t.m + t.K3).free_symbols else ratio(*t.G_sides(*pieces), LAMBDA)
            if name == "dG":
                A, dA, Q = pieces
                top = collect(t.xi(dA), LAMBDA) * collect(t.H(LAMBDA, Q), LAMBDA)
                return top / collect(t.K3 + t.xi(A), LAMBDA) ** 2
            return pieces[0] if name in "AB" else collect(function(*pieces), LAMBDA)

        def display() -> sp.Expr:
            sums = [
                self.curves.chains(key, True) if erlang else self.curves.curve(key).chains for key in needed
            ]
            if len(sums[0]) > 1:
                return function(*(sp.Add(*(chain.expr(LAMBDA) for chain in chains)) for chains in sums))
            whole, seen = (
                combine(tidy, *([chains[0].from_zero()] for chains in sums))[0].expr(LAMBDA),
                self.system.seen,
            )
            return as_erlang(whole, seen.rate) if erlang and isinstance(seen, Gamma) else whole

        parts = {sp.Dummy(key): self.curves.curve(key) for key in needed}
        return self._made(name, function(*parts), LAMBDA, parts=parts, display=display)

    def moment(self, order: sp.Expr) -> Formula:
        if not (order.is_Integer and 0 <= order <= MAX_ORDER):
            raise InputError(
                f"The order of the moment is {brief(order)}. Give a whole number up to {MAX_ORDER}."
            )
        formula = self._made("moment", self.steady.moment(int(order)), extra=self.steady.conditions)
        formula.rebuilt = lambda values: Quantities(self.settings.changed(values)).moment(order)
        return formula

    def _moments(self) -> sp.Expr:
        """The moment as a function of its order."""
        names = sorted(self.policy.symbols, key=lambda each: each.name)

        def ball(order: Ball, *args: Ball) -> Ball:
            body = self.moment(to_rational(order) if isinstance(order, fmpq) else sp.nan)._body
            return Evaluation(dict(zip(names, args, strict=True)))(body)

        meaning = "E W^k; give the order with --at for its formula"
        return computed("moment", method_of(self.steady.moment(1)), meaning, ball)(_ORDER, *names)

    def _steady_formula(self, name: str) -> Formula:
        if name == "lst_off":  # it does not depend on the policy, so none is derived
            return self._made(
                name, Steady(self.theory, Policy(self.system, sp.oo)).lst_off, ALPHA, at_zero=sp.S.One
            )
        steady, extra = self.steady, self.steady.conditions
        if name in ("lst_on", "lst"):
            return self._made(name, getattr(steady, name), ALPHA, extra, at_zero=sp.S.One)
        if name == "moment":
            return self._made(name, self._moments(), _ORDER, extra)
        if name in ("mean", "variance", "cost"):
            return self._made(
                name, steady.moment(1) if name == "mean" else getattr(steady, name), None, extra
            )
        tail, closed = self.distribution.tail, self.distribution.closed
        extra, empty = [*extra, *(closed[1] if closed else [])], None if closed else steady.empty
        if name == "quantile":
            return self._made(name, self.distribution.quantile, P, extra)
        if name == "cdf":
            return self._made(name, 1 - tail, X, extra, at_zero=empty)
        return self._made(name, tail, X, extra, at_zero=None if empty is None else 1 - empty)
