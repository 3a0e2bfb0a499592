"""The least cost under a convex running cost: the root of F(g) = base − Eτ·g + E[x·φ(g − hx/2)]."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import sympy as sp
from flint import arb, ctx

from symlevy.control.convex.choice import Choice, U
from symlevy.control.convex.means import Atoms, Means
from symlevy.control.convex.routes import means_for
from symlevy.control.optimum import COST_MEANING, Optimum
from symlevy.control.policy import Policy, Segment, Segmented, Weight, powers_in
from symlevy.control.system import System
from symlevy.core.balls import Ball, accuracy, inexact, real_ball
from symlevy.core.enclosures import to_float
from symlevy.core.signs import possibly, surely
from symlevy.core.special import computed, method_of, put
from symlevy.core.symbols import SEEN, lacking
from symlevy.laws.base import finite_or_not
from symlevy.laws.means import ROUGH_BITS, estimated_mean
from symlevy.laws.table import WRITTEN_ATOMS

_USUAL = 94  # bits, for 15 digits
RATE_MEANING = "the inverse of the function v_of_R, kept within the limits of the rate"


class Dinkelbach:
    """F is concave, and its slope −L(g) is minus the mean length of a cycle.

    L changes by at most E x/(2hm) a unit.
    """

    def __init__(self, means: Means, base: sp.Expr, off: sp.Expr, mass: sp.Expr) -> None:
        self.means, self._base, self._off, self._mass = means, base, off, mass
        self.method = (
            "numeric" if "numeric" in (means.method, method_of(base), method_of(mass)) else "certified"
        )
        self._known = cache(self._enclosed)
        self._centre: arb | None = None
        self.fine = False  # whether a rough estimate would only be extra work

    def _start(self) -> float:
        import numpy as np

        choice, base, off, half = (
            self.means.choice,
            to_float(self._base),
            to_float(self._off),
            to_float(self.means.h) / 2,
        )
        (x, w), (u, Q) = self.means.rule(None), choice.constants()
        with np.errstate(all="ignore"):
            g = float(np.nanmin((base + w.sum() * Q + half * (w @ x) * u) / (off + w.sum() * u)))
        for _ in range(2):  # the second rule knows where the rate bends
            for _ in range(100):
                u, Q = choice.in_floats(g - half * x)
                g, before = float((base + w @ (Q + half * x * u)) / (off + w @ u)), g
                if not abs(g - before) > 1e-9 * abs(g):
                    break
            x, w = self.means.rule(g)
        return g

    def _enclosed(self, precision: int) -> arb:
        if self._centre is None and precision > ROUGH_BITS and self.means.is_costly:
            with ctx.workprec(ROUGH_BITS):  # the first steps need few digits
                self._known(ROUGH_BITS)
        g, best = arb(self._start()) if self._centre is None else self._centre, None
        for _ in range(2 * precision.bit_length()):
            total, length = self.means.least(g)
            F, length = (
                real_ball(self._base) - real_ball(self._off) * g + total,
                real_ball(self._off) + length,
            )
            change = (real_ball(self._mass / self.means.choice.hm) * abs(F) / length).upper()
            root = g + F / (length + arb(0, change)) if 2 * change < length else arb(g.mid(), arb.pos_inf())
            settled = (
                accuracy(root) > precision - 26
                or abs(F) < 4 * F.rad()
                or (self.method == "numeric" and root.rad() < 2 * F.rad() / length)
            )
            g, best = (g + F / length).mid(), root
            if settled or not g.is_finite():
                break
        self._centre = g if g.is_finite() else None
        return best

    def __call__(self) -> arb:
        """A ball about the root. An estimate does not gain from more precision."""
        with self.working():
            return self._known(ctx.prec)

    def working(self) -> Any:
        """The few precisions at which results are kept."""
        if self.method == "certified":
            return ctx.workprec(max(ctx.prec, _USUAL))
        return ctx.workprec(ROUGH_BITS if ctx.prec <= ROUGH_BITS and not self.fine else 128)


def rate_node(
    choice: Choice, method: str, y: Callable[[arb], arb], floats: Callable[[Any], Any] | None = None
) -> Any:
    """The best rate, as a function from whose argument `y` is made."""

    rho = cache(lambda _: real_ball(choice.rho))

    def rate(seen: Ball, near: float | None = None) -> arb:
        """`near` is the rate in floats, if the caller has it."""
        guess = None if near is None else 1 / (near - to_float(choice.rho))
        return rho(ctx.prec) + 1 / choice(y(inexact(seen)), guess)[0]

    return computed("R_opt", method, RATE_MEANING, rate, shown=1 if floats else 0, floats=floats)


def one_rate(
    choice: Choice, h: sp.Expr, base: sp.Expr, off: sp.Expr, mass: sp.Expr, x: sp.Expr
) -> tuple[sp.Expr, sp.Expr]:
    """The best constant rate and its cost, which are those for a single workload x."""
    root = Dinkelbach(Atoms(choice, h, lambda: iter([(real_ball(x), real_ball(mass))])), base, off, mass)
    cost = computed("C_opt", root.method, COST_MEANING, lambda _: root(), shown=0)(0)
    node = rate_node(choice, root.method, lambda _: root() - real_ball(h * x) / 2)(0)
    found = segments(choice, lambda y: 2 * (cost - y) / h, node)
    # The enclosed rate is right everywhere. A limit stands in for it only where it surely applies.
    starts = [sp.S.Zero, *(each.end for each in found)]
    rates = (
        each.rate
        for start, each in zip(starts, found, strict=False)
        if surely(start, "<=", x) and surely(x, "<", each.end)
    )
    return next(rates, node), cost


def segments(choice: Choice, place: Callable[[sp.Expr], sp.Expr], inside: sp.Expr) -> list[Segment]:
    """From the slowest rate to the fastest. `place` is what is seen at a value of y."""
    found = []
    for branch in reversed(choice.branches):
        slope = branch.Q.diff(U)
        if branch.reached:
            found.append(Segment(place(slope.xreplace({U: branch.high})), choice.rho + 1 / branch.high))
        found.append(Segment(place(slope.xreplace({U: branch.low})) if branch.closed else sp.oo, inside))
    fastest = choice.branches[0]
    found += (
        [Segment(sp.oo, sp.oo if fastest.low == 0 else choice.rho + 1 / fastest.low)]
        if fastest.closed
        else []
    )
    kept: list[Segment] = []
    for each in found:
        if each.end is sp.oo or possibly(each.end, ">", kept[-1].end if kept else 0):
            kept[len(kept) - bool(kept and kept[-1].rate == each.rate) :] = [each]
    return kept


class Smooth(Segmented):
    def __init__(self, system: System, found: list[Segment], root: Dinkelbach) -> None:
        super().__init__(system, found)
        self._root = root

    def _varying_mean(self, a: int, b: int) -> sp.Expr:
        def node(k: int) -> sp.Expr:
            known = cache(lambda _: self._root.means.mean(k, b, self._root()))

            def value(_: Ball) -> arb:
                with self._root.working():
                    return known(ctx.prec)

            meaning = f"E[x^{k}/(R - rho)^{b}] at the best rates, with x the mean of V given what is seen"
            return computed(f"m_{k}{b}", self._root.method, meaning, value, shown=0)(0)

        terms = (powers_in(self.given(a)) or {}).items()
        return finite_or_not(
            [self.system.V.moment(a)],
            lambda _: sp.Add(*(c / self.system.unit**k * node(k) for k, c in terms)),
        )

    def expect(self, weight: Weight, at_constant: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        law, (end, last) = self.system.observed, self.final
        if self.constant:
            return at_constant(self.u)
        if len(law.atoms() or range(WRITTEN_ATOMS)) < WRITTEN_ATOMS:
            return law.expect(lambda v: weight(v, self.u_of(self.system)(self.at(v))))
        if end is sp.oo:
            return estimated_mean(law, lambda v: weight(v, put(self.u, {SEEN: v})), end)
        return at_constant(last) + estimated_mean(
            law, lambda v: weight(v, put(self.u, {SEEN: v})) - weight(v, last), end
        )


class Convex(Optimum):
    """Here g stands for the cost less h·σ²/(2δ), which is 0 unless a count is seen."""

    @cached_property
    def choice(self) -> Choice:
        if self.problem.symbols:
            raise lacking(self.problem.symbols)
        return Choice(self.problem)

    @property
    def _base(self) -> sp.Expr:
        t = self.problem.theory
        return t.K + t.Etau * (t.idle + t.h * (t.EZ - t.hidden / 2))

    @cached_property
    def _root(self) -> Dinkelbach:
        system, t = self.problem.system, self.problem.theory
        means = means_for(self.choice, t.h, system.seen, system.exact, lambda: self.best_constant()[1])
        return Dinkelbach(means, self._base, t.Etau, t.EV)

    @cached_property
    def cost(self) -> sp.Expr:
        if self.problem.symbols:
            return self.placeholder()
        root, t = self._root, self.problem.theory
        return computed(
            "C_opt", root.method, COST_MEANING, lambda _: root() + real_ball(t.h * t.hidden) / 2, shown=0
        )(0)

    @cached_property
    def policy(self) -> Policy:
        system, t = self.problem.system, self.problem.theory
        if self.problem.symbols:
            node = computed("R_opt", method_of(self.cost), RATE_MEANING, type(self.cost).ball)
            return Policy(system, node(SEEN, *self.cost.args))
        root, slope = self._root, t.h * system.unit / 2
        root.fine = True

        @cache
        def centre() -> tuple[float, float]:
            with ctx.workprec(_USUAL):
                return float(root()), float(root().rad())

        def floats(seen: Any) -> tuple[Any, Any]:
            import numpy as np

            u = self.choice.in_floats(centre()[0] - to_float(slope) * np.atleast_1d(np.real(seen)))[
                0
            ].reshape(np.shape(seen))
            with np.errstate(all="ignore"):
                return to_float(t.rho) + 1 / u, (4e-15 + centre()[1] / (2 * to_float(self.choice.hm) * u)) / u

        line = cache(lambda _: (root(), real_ball(slope)))

        def y(seen: arb) -> arb:
            start, fall = line(ctx.prec)
            return start - fall * seen

        node = rate_node(self.choice, root.method, y, floats)(SEEN)
        return Smooth(
            system, segments(self.choice, lambda y: (self.cost - t.h * t.hidden / 2 - y) / slope, node), root
        )

    def at_constant(self, rate: sp.Expr) -> sp.Expr:
        t, fastest = self.problem.theory, self.choice.branches[0]
        if rate is not sp.oo:
            return super().at_constant(rate)
        return (
            (t.K + t.EV * fastest.Q.xreplace({U: sp.S.Zero})) / t.Etau + t.idle + t.h * t.EZ
            if fastest.closed
            else sp.oo
        )

    def best_constant(self) -> tuple[sp.Expr, sp.Expr]:
        return self._best_constant

    @cached_property
    def _best_constant(self) -> tuple[sp.Expr, sp.Expr]:
        t = self.problem.theory
        return one_rate(
            self.choice, t.h, self._base + t.Etau * t.h * t.hidden / 2, t.Etau, t.EV, t.EV2 / t.EV
        )
