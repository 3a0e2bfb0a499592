"""A model's quantities as unknowns, with what is true of them in every model.

Each fact follows from the definitions in docs/mathematics.md, and `derivations` checks those about the
optimum.
With them z3 proves what a closed form cannot: that H(λ_opt) = 0, or that a tail obeys Markov's bound.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import permutations, product

import sympy as sp

from symlevy.core.signs import Sign, sign
from symlevy.core.special import has_infinity, method_of
from symlevy.errors import SymlevyError
from symlevy.quantities.catalogue import QUANTITIES, Quantities
from symlevy.syntax.build import relation
from symlevy.verifier.calculus.facts import NoClosedForm
from symlevy.verifier.meaning.model import ModelNames

_A, _DA, _Q = (sp.Function(name, nonnegative=True) for name in ("_A", "_dA", "_Q"))
_TAIL, _LST, _ETA = (
    sp.Function("_tail", nonnegative=True),
    sp.Function("_lst", positive=True),
    sp.Function("_eta", nonnegative=True),
)
_RATE, _QUANTILE = sp.Function("_rate", positive=True), sp.Function("_quantile", nonnegative=True)
_POSITIVE = {name: sp.Dummy(name, positive=True) for name in ("rho", "mu", "EV", "EV2", "Etau", "K3")}
_SIGNED = {
    name: sp.Dummy(name, nonnegative=True) for name in ("K1", "K2", "EZ", "lambda_opt", "mean", "variance")
}
NEEDED = {
    "lambda_opt",
    "cost",
    "tail",
    "cdf",
    "quantile",
    "lst",
    "lst_off",
    "lst_on",
    "eta",
    "H",
    "A",
    "B",
    "G",
    "dG",
    "xi",
    "rate",
    "variance",
    "moment",
}


def _implies(condition: sp.Basic, *consequences: sp.Basic) -> Iterator[sp.Basic]:
    return (sp.Or(~condition, each, evaluate=False) for each in consequences)


def _holds(left: sp.Expr, kind: str, right: sp.Expr | int) -> sp.Basic:
    return relation(sp.S(left), kind, sp.S(right))


class Lemmas(ModelNames):
    def __init__(self, quantities: Quantities) -> None:
        super().__init__(quantities)
        self._points: dict[str, set[sp.Expr]] = defaultdict(set)
        self._c, self._used = _POSITIVE | _SIGNED, set[str]()
        self._m, self._h = self._c["mu"] * self._c["rho"], quantities.theory.h

    def _H(self, x: sp.Expr) -> sp.Expr:
        c = self._c
        return c["K2"] * c["K3"] - c["K1"] + self._h * (c["K3"] * x + _Q(x) / (4 * self._m))

    def _G(self, x: sp.Expr) -> sp.Expr:
        c, xi = self._c, _A(x) / (2 * self._m)
        return (c["K1"] + c["K2"] * xi + self._h * (2 * x * _A(x) - _Q(x)) / (4 * self._m)) / (c["K3"] + xi)

    def value(self, name: str, args: list[sp.Expr], primes: int, values: Mapping[str, sp.Expr]) -> sp.Expr:
        c, model, x = self._c, self.quantities, args[0] if args else sp.S.Zero
        if primes and name == "G":
            name, primes = "dG", primes - 1
        own = name in QUANTITIES and (
            QUANTITIES[name].scope == "law" or name in ("cost", "lambda_max", "rate")
        )
        if (primes and (name, primes) not in (("A", 1), ("B", 1), ("H", 1), ("xi", 1))) or any(
            v != sp.Symbol(k, positive=True) for k, v in values.items()
        ):
            raise NoClosedForm
        if (
            not model.system.off.switches
            or model.problem.costs.running is not None
            or ((own or name in ("K1", "K2", "K3")) and not model.is_papers)
            or (name in ("cost", "rate") and model.built.rate is not None)
            or any(each.is_Dummy and each not in c.values() for each in x.free_symbols)
        ):
            raise NoClosedForm
        if name == "moment" and x in (1, 2):
            self._used.update(("mean", "variance")[: int(x)])
            return c["mean"] if x == 1 else c["variance"] + c["mean"] ** 2
        self._used.add(name)
        if name in c:
            return c[name]
        if name == "lambda_max":
            return sp.Max(0, (c["K1"] - c["K2"] * c["K3"]) / (self._h * c["K3"]), evaluate=False)
        if name == "cost":
            return self._cost
        self._points["curve" if own and name != "rate" else "tail" if name == "cdf" else name].add(x)
        A, m = _DA(x) if primes else _A(x), self._m
        forms = {
            "A": A,
            "xi": A / (2 * m),
            "B": 2 * x * A - (0 if primes else _Q(x)),
            "H": self._h * (c["K3"] + _A(x) / (2 * m)) if primes else self._H(x),
            "G": self._G(x),
            "dG": _DA(x) / (2 * m) * self._H(x) / (c["K3"] + _A(x) / (2 * m)) ** 2,
            "tail": _TAIL(x),
            "cdf": 1 - _TAIL(x),
            "quantile": _QUANTILE(x),
            "eta": _ETA(x),
            "rate": _RATE(x),
            **{each: _LST(x, i) for i, each in enumerate(("lst", "lst_off", "lst_on"))},
        }
        if name not in forms or (name == "rate" and model.theory.r is sp.oo):
            raise NoClosedForm
        return forms[name]

    @property
    def _cost(self) -> sp.Expr:
        c, lam = self._c, self._c["lambda_opt"]
        return sp.Piecewise(
            (c["K2"] + self._h * lam, _holds(lam, ">", 0)), (c["K1"] / c["K3"], True), evaluate=False
        )

    def _curves(self) -> Iterator[sp.Basic]:
        """A is convex with the slope dA, Q is convex with the slope 2A, and G is least at the root of H."""
        lam, points = self._c["lambda_opt"], set(self._points["curve"])
        optimal = bool(self._used & {"lambda_opt", "cost"})
        for x in points | ({lam} if optimal else set()):
            yield from (
                _holds(_Q(x), "<=", x * _A(x))
                if self.quantities.problem.cap is None
                else _holds(_Q(x), "<=", 2 * x * _A(x)),
                _holds(_A(x), "<=", x * _DA(x)),
            )
            yield _holds(_DA(x), "<=", self._c["EV"])
        for x, y in permutations(points | ({lam} if optimal else set()), 2):
            yield _holds(_Q(y), ">=", _Q(x) + 2 * _A(x) * (y - x))
            if self.quantities.problem.cap is None:
                yield _holds(_A(y), ">=", _A(x) + _DA(x) * (y - x))
            yield from _implies(_holds(x, "<=", y), _holds(_A(x), "<=", _A(y)))
        if optimal:
            yield _holds(self._H(lam), ">=", 0)
            yield from _implies(_holds(lam, ">", 0), _holds(self._H(lam), "==", 0))
            yield from (_holds(self._G(x), ">=", self._cost) for x in points if "G" in self._used)
            start = self.quantities.theory.H0
            if method_of(start) != "numeric" and (direction := sign(start)) is not Sign.UNKNOWN:
                yield _holds(lam, ">" if direction is Sign.NEGATIVE else "==", 0)

    def _workload(self) -> Iterator[sp.Basic]:
        """Markov's, Chebyshev's and Chernoff's bounds on tails, and Jensen's on transforms."""
        c, points, model = self._c, self._points, self.quantities
        for x in points["tail"]:
            yield from (_holds(_TAIL(x), "<=", 1), _holds(x * _TAIL(x), "<=", c["mean"]))
            yield _holds(x**2 * _TAIL(x), "<=", c["variance"] + c["mean"] ** 2)
        for x, y in permutations(points["tail"], 2):
            yield from _implies(_holds(x, "<=", y), _holds(_TAIL(x), ">=", _TAIL(y)))
        for x, alpha in product(points["tail"], points["lst"]):
            yield _holds(1 - _TAIL(x), "<=", sp.exp(alpha * x) * _LST(alpha, 0))
        for p in points["quantile"]:
            yield _holds((1 - p) * _QUANTILE(p), "<=", c["mean"])
        served = model.built.rate is not sp.oo and (
            model.theory.r is not sp.oo or model.built.rate is not None
        )
        for i, (name, mean) in enumerate((("lst", c["mean"]), ("lst_off", c["EZ"]), ("lst_on", None))):
            for a in points[name]:
                yield _holds(_LST(a, i), "<=", 1)
                yield from _implies(_holds(a, "==", 0), _holds(_LST(a, i), "==", 1))
                yield from (
                    _implies(_holds(a, ">", 0), _holds(_LST(a, i), "<", 1)) if served and i != 1 else ()
                )
                yield from () if mean is None else [_holds(_LST(a, i), ">=", sp.exp(-a * mean))]
            for a, b in permutations(points[name], 2):
                yield from _implies(_holds(a, "<=", b), _holds(_LST(a, i), ">=", _LST(b, i)))

    def _input(self) -> Iterator[sp.Basic]:
        """η rises and is concave, with the slope ρ and the curvature −2μρ at 0. The best rate never falls."""
        rho, r = self._c["rho"], self.quantities.theory.r
        for a in self._points["eta"]:
            bounds = (
                _holds(_ETA(a), ">", 0),
                _holds(_ETA(a), "<", rho * a),
                _holds(_ETA(a), ">", rho * a - self._m * a**2),
            )
            yield from _implies(_holds(a, ">", 0), *bounds)
            yield from _implies(_holds(a, "==", 0), _holds(_ETA(a), "==", 0))
        for a, b in permutations(self._points["eta"], 2):
            yield from _implies(
                _holds(a, "<", b), _holds(_ETA(a), "<", _ETA(b)), _holds(b * _ETA(a), ">=", a * _ETA(b))
            )
        for v in self._points["rate"]:
            yield from (_holds(_RATE(v), ">", rho), _holds(_RATE(v), "<=", r))
        for v, w in permutations(self._points["rate"], 2):
            yield from _implies(_holds(v, "<=", w), _holds(_RATE(v), "<=", _RATE(w)))

    def facts(self) -> list[sp.Basic]:
        if not self._used & NEEDED:
            raise NoClosedForm
        model = self.quantities
        try:
            moments = [
                model.steady.moment(k) for k, name in ((1, "mean"), (2, "variance")) if name in self._used
            ]
        except SymlevyError:
            raise NoClosedForm from None
        if any(has_infinity(moment) for moment in moments):
            raise NoClosedForm
        facts = [*self._curves(), *self._workload(), *self._input()]
        # A moment that the claim does not name may be infinite, and then bounds nothing.
        unnamed = [self._c[name] for name in ("mean", "variance") if name not in self._used]
        return [fact for fact in facts if not fact.has(*unnamed)]
