"""The names in which a model's formulas are set, and what each auxiliary name stands for."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial

import sympy as sp

from symlevy.control.theory import Theory
from symlevy.core.gather import polished
from symlevy.core.pieces import total
from symlevy.core.special import Computed, put, sqrt
from symlevy.core.symbols import ALPHA, LAMBDA, X, fresh
from symlevy.core.tidy import collect, elementary, neat
from symlevy.laws.base import Law
from symlevy.quantities.derived import Derived
from symlevy.quantities.line import Line, Words
from symlevy.quantities.quantity import Quantity
from symlevy.syntax.named import Chance, Mean, Name
from symlevy.syntax.names import latex_name

_LISTED_ATOMS = 6
MAX_ATOMS = 12  # of a law over which sums, and the pieces of A and B, are written out unasked


def is_long(law: Law) -> bool:
    return len(law.table or law.atoms() or ()) > MAX_ATOMS


class Names:
    """`names["K1"]` is a quantity's name. One that a user's parameter has taken gets a bar."""

    def __init__(self, model: Derived, quantities: Mapping[str, Quantity]) -> None:
        self.model, self.quantities, self.system = model, quantities, model.system
        self.keys: dict[Name, str] = {}  # of those that are quantities
        self.primed: dict[Name, Name] = {}  # each derivative, and what it is of
        self.roles: dict[Name, str] = {}  # of the random variables
        self.givens: dict[Name, sp.Expr] = {}
        self.auxiliary: dict[Name, Callable[[], Line]] = {}
        self._taken = {latex_name(each.name) for each in model.symbols} | {
            each.name for each in model.symbols
        }
        self.lam, self.alpha, self.x = (self.variable(each.name) for each in (LAMBDA, ALPHA, X))

    def variable(self, name: str) -> sp.Symbol:
        return fresh(name, self.model.symbols)

    def _spelt(self, text: str, latex: str) -> Name:
        if self._taken & {text, latex}:
            base, mark, rest = latex.partition("_")
            return self._spelt(f"{text}_bar", rf"\bar{{{base}}}{mark}{rest}")
        return Name.of(text, latex)

    def __getitem__(self, key: str) -> Name:
        latex = self.quantities[key].latex
        name = self._spelt(
            key,
            latex
            if self.model.built.rate is None
            else latex.replace(r"_{\mathrm{opt}}", "")
            if key == "cost"
            else latex,
        )
        self.keys[name] = key
        return name

    def defined(self, text: str, line: Callable[[Name], Line], latex: str | None = None) -> Name:
        name = self._spelt(text, latex or latex_name(text))
        self.auxiliary.setdefault(name, partial(line, name))
        return name

    def given(self, text: str, value: sp.Expr, about: str) -> sp.Expr:
        """A cost or a limit of the model: the user's own symbol, or its usual letter."""
        if value.is_Symbol or value is sp.oo:
            return value
        name = self.defined(text, lambda name: Line(text, name, [value], words=(about,), displayed=False))
        self.givens[name] = value
        return name

    def random(self, text: str, about: str, law: Callable[[], Law] | None = None) -> Name:
        def line(name: Name) -> Line:
            return Line(
                text, name, words=(about, *(self._described(name, law()) if law else ())), displayed=False
            )

        self.roles[name := self.defined(text, line)] = text
        return name

    def _described(self, name: Name, law: Law) -> Words:
        """The law, if it is short to state."""
        x = self.variable(name.text[0].lower())
        if is_long(law):
            return (f", which has {len(law.table or law.atoms() or ()):,} possible values",)
        if (atoms := law.atoms()) is not None:
            pairs = [sp.Eq(Chance(sp.Eq(name, v, evaluate=False)), p, evaluate=False) for v, p in atoms]
            listed = [part for pair in pairs for part in (", ", pair)][1:]
            return (", with ", *listed) if len(atoms) <= _LISTED_ATOMS else ()
        if law.whole_numbers and law.closed and hasattr(law, "probability"):
            chance = sp.Eq(Chance(sp.Eq(name, x, evaluate=False)), _plain(law.probability(x)), evaluate=False)
            return (
                (", with ", chance, " for ", sp.Ge(x, law.low, evaluate=False))
                if _is_brief(chance.rhs)
                else ()
            )
        if law.closed and len(pieces := law.densities()) == 1 and len([*law.pure_parts()]) == 1:
            low, high, density = pieces[0]
            ends = (
                (" for ", sp.Gt(x, low, evaluate=False)) if high is sp.oo else (" from ", low, " to ", high)
            )
            return (", with density ", put(density, {X: x}), *ends) if _is_brief(density) else ()
        return ()

    @cached_property
    def V(self) -> Name:
        law = None if self.system.counted else lambda: self.system.V
        return self.random("V", "the workload at switch-on", law)

    @cached_property
    def observed(self) -> Name:
        if not self.system.counted:
            return self.V
        return self.random("N", "the number of jobs at switch-on", lambda: self.system.observed)

    @cached_property
    def W(self) -> Name:
        return self.random("W", "the steady-state workload")

    def seen(self, observed: sp.Expr) -> sp.Expr:
        """The mean workload, given what is observed."""
        counted = self.system.counted
        return (
            self.given("delta", self.system.unit, "the mean size of a job") * observed
            if counted
            else observed
        )

    @cached_property
    def R(self) -> sp.Expr:
        """The rate of a cycle."""
        return self["rate"](self.observed) if self.system.off.switches else self["rate"]

    def derivative(self, key: str, order: int, at: sp.Expr = sp.S.Zero) -> sp.Expr:
        name = self[key]
        primed = Name.of(name.text + "'" * order, name.latex + "'" * order)
        self.primed[primed] = name
        return primed(at)

    def over(
        self, law: Law, function: Callable[[sp.Expr], sp.Expr], upper: sp.Expr = sp.oo, letter: str = "v"
    ) -> list[sp.Expr]:
        """The mean of a function as an integral or a sum over the law, if that is short enough to print."""
        if not law.closed or is_long(law) or not (law.atoms() or law.densities() or law.whole_numbers):
            return []
        mean = law.expect(function, upper)
        bound = {
            x: fresh(
                "j" if x.is_integer else letter,
                self.model.symbols,
                positive=True,
                **({"integer": True} if x.is_integer else {}),
            )
            for x in mean.atoms(sp.Dummy)
        }
        return [] if mean.has(Computed) else [_plain(put(mean, bound))]

    def partial_moment(self, k: int) -> Name:
        def line(name: Name) -> Line:
            V, x, law = self.seen(self.observed), self.x, self.system.seen
            chains = [
                chain.map(lambda piece: collect(elementary(piece), X)) for chain in law.partial_moment(k)
            ]
            sides = [
                Mean(V**k, sp.Le(V, x, evaluate=False)),
                polished(put(total(chains, X), {X: x}), x, self.system.conditions),
            ]
            return Line(f"M{k}", name(x), sides, words=("a partial moment",), variable=x)

        return self.defined(f"M_{k}", line)

    @cached_property
    def cap(self) -> sp.Expr | None:
        """The greatest excess that the minimal rate allows."""
        problem, t = self.model.problem, self.theory
        if problem.cap is None:
            return None
        least = self.given("r_min", problem.r_min, "the minimal rate")
        form, about = (
            2 * t.m * (1 / (least - t.rho) - t.slowness),
            "the excess at which the minimal rate is reached",
        )
        return self.defined("c", lambda name: Line("c", name, [form, problem.cap], words=(about,)))

    def excess(self, lam: sp.Expr, observed: sp.Expr) -> sp.Expr:
        free = sp.Max(0, lam - self.seen(observed) / 2, evaluate=False)
        return free if self.cap is None else sp.Min(free, self.cap, evaluate=False)

    @cached_property
    def general(self) -> Theory:
        """The theory, with K₁, K₂ and K₃ in the names of the moments and the costs."""
        own, costs = self.model.theory, self.model.problem.costs
        slope = (
            ("d", "the capacity cost")
            if own.d == costs.d
            else ("c_R", "the cost of on time per unit of rate")
        )
        hidden = own.hidden and self.given(
            "sigma", sqrt(neat(own.hidden * self.system.unit)), "the standard deviation of a job's size"
        ) ** 2 / self.seen(sp.S.One)
        t = Theory(
            self["rho"],
            self["mu"],
            self["EV"],
            self["EV2"],
            self.given("K", own.K, "the setup cost"),
            self.given("h", own.h, "the holding cost"),
            own.d and self.given(slope[0], own.d, slope[1]),
            self.given("r", own.r, "the maximal rate"),
            hidden,
            own.static and self.given("c_on", own.static, "the fixed cost of a unit of on time"),
            own.idle and self.given("c_off", own.idle, "the cost of a unit of off time"),
            tidy=sp.S,
        )
        vars(t).update(Etau=self["Etau"], EZ=self["EZ"])
        return t

    @cached_property
    def theory(self) -> Theory:
        """The theory, in the names K₁, K₂ and K₃."""
        t, (K1, K2, K3) = (
            Theory(*(getattr(self.general, key) for key in Theory.__match_args__)),
            (self[f"K{i}"] for i in "123"),
        )
        vars(t).update(Etau=self["Etau"], EZ=self["EZ"], K1=K1, K2=K2, K3=K3, H0=K2 * K3 - K1)
        return t


def _is_brief(expr: sp.Expr) -> bool:
    return not expr.has(Computed, sp.Piecewise, sp.Sum, sp.Integral) and len(str(expr)) < 45


def _plain(expr: sp.Expr) -> sp.Expr:
    """With 2·3^(−n) for 2·3^(1 − n)/3, and v^k for v·v^(k − 1)."""

    def joined(product: sp.Mul) -> sp.Expr:
        powers, rest = sp.sift(product.args, lambda x: bool(x.as_base_exp()[0].is_Symbol), binary=True)
        return sp.Mul(sp.powsimp(sp.Mul(*powers), combine="exp"), *rest)

    integrands = (each.function for each in expr.atoms(sp.Integral))
    expr = put(expr, {f: joined(f) for f in integrands if f.is_Mul})
    return put(
        expr, {power: sp.expand_power_exp(power) for power in expr.atoms(sp.Pow) if power.base.is_Rational}
    )
