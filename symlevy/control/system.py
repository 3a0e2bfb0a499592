"""The input and the off rule, checked, and the constants that follow from them."""

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from symlevy.core.signs import Sign, decide, sign, surely
from symlevy.core.special import has_infinity
from symlevy.core.tidy import neat
from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.laws.base import Law, finite_or_not, split_infinite
from symlevy.laws.combined.affine import affine
from symlevy.laws.lattice.enumerated import enumerated
from symlevy.off.base import OffRule
from symlevy.syntax.text import brief


def _finite(value: sp.Expr, name: str, conditions: list[sp.Basic]) -> sp.Expr:
    formula, condition = split_infinite(value)
    if condition is sp.false:
        raise InputError(
            f"{name} is infinite, and so is the holding cost. Use a lighter tail, such "
            f"as a Pareto shape above 2."
        )
    conditions += [each for each in sp.And.make_args(condition) if each is not sp.true]
    return neat(formula)


class System:
    """The input, the off rule and what is observed: all that does not depend on costs."""

    def __init__(self, source: Input, off: OffRule, counted: bool, exact: bool = False) -> None:
        """`exact` takes a closed form for V however long it is to work out."""
        self.input, self.off, self.counted, self.exact = source, off, counted, exact
        self.symbols = source.symbols | off.symbols
        self.conditions = [*source.conditions, *off.conditions]
        first, second = source.first_cumulants()
        if off.switches:
            second = _finite(second, "EV² (with ∫x²ν(dx), and so μ)", self.conditions)
        if not has_infinity(second) and surely(second, "=="):
            raise InputError(
                f"{source!r} has no jumps, so μ = 0 and no rate is optimal. Add a CompoundPoisson."
            )
        self.rho = _finite(first, "ρ", self.conditions)
        self.mu = finite_or_not([second], lambda value: neat(value[0] / (2 * self.rho)))
        # What the operator sees, the mean work in one unit of it, and σ²/δ for the work that is not seen.
        self.unit, self.hidden = sp.S.One, sp.S.Zero
        if not off.switches:
            if counted:
                raise InputError(f"Under {off!r} nothing is observed. Remove observe = 'count'.")
            self.EV = self.EV2 = sp.nan
            return
        if counted:
            self._count()
        self.EV2 = _finite(self.V.moment(2), "EV²", self.conditions)
        self.EV = _finite(self.V.moment(1), "EV", self.conditions)
        if not off.runs:
            self._check_off_period()

    def _count(self) -> None:
        stream = self.input.whole_jobs
        count = stream and self.off.count(self.input)
        if stream is None:
            raise InputError(
                f"observe = 'count' needs work that comes only as whole jobs, but "
                f"{self.input!r} has a drift or "
                "infinitely many jumps. Use CompoundPoisson input alone, or observe = 'workload'."
            )
        if count is None:
            raise InputError(
                f"Under {self.off!r} the number of jobs is not independent of their sizes. Use NPolicy or "
                "Vacations with observe = 'count', or observe = 'workload'."
            )
        self.observed, self.jobs = enumerated(count, self.exact), stream[1]
        self.unit, square = (neat(split_infinite(self.jobs.moment(k))[0]) for k in (1, 2))
        self.hidden = neat(square / self.unit - self.unit)

    def _check_off_period(self) -> None:
        least = decide(neat(self.EV2 / (2 * self.EV)), ">=", self.mu)
        if least is sp.false:
            raise InputError(
                f"{self.off!r} makes EZ = EV²/(2EV) − μ = "
                f"{brief(self.EV2 / (2 * self.EV) - self.mu)} negative, "
                f"so no stopping time gives this V. Use a law with EV²/(2EV) at least μ = {brief(self.mu)}."
            )
        # Between constants, a tie that estimates cannot break is no reason to refuse the law.
        self.conditions += [least] if least.free_symbols else []

    @cached_property
    def V(self) -> Law:
        return enumerated(self.off.workload(self.input, self.exact), self.exact)

    @cached_property
    def observed(self) -> Law:
        """V, or the count."""
        return self.V

    @property
    def atoms(self) -> Sequence[tuple[sp.Expr, sp.Expr]] | None:
        """Of what is observed, if it has finitely many."""
        return self.observed.atoms() if self.off.switches else None

    @property
    def size(self) -> sp.Expr:
        """A typical workload: at switch-on, or else of a job."""
        if self.off.switches:
            return self.EV2 / self.EV
        stream = self.input.arrivals() if has_infinity(self.mu) else None
        return stream[1].moment(1) if stream else sp.S.One if has_infinity(self.mu) else 2 * self.mu

    @cached_property
    def seen(self) -> Law:
        """The expected workload given what is observed: V, or δN."""
        return affine(self.observed, self.unit)

    @cached_property
    def eta(self) -> sp.Expr:
        return self.input.exponent()

    @property
    def signed(self) -> frozenset[sp.Symbol]:
        """The symbols for which the formulas hold at negative values too."""
        return frozenset().union(*(part.signed for part in (*self.input.components, *self.off.components)))

    @property
    def notes(self) -> list[str]:
        parts = (*self.input.components, *self.off.components)
        return list(dict.fromkeys(note for part in parts for note in part.notes))

    @cached_property
    def generic(self) -> list[sp.Basic]:
        """What the closed form of V's law assumes of the symbols. Where that fails, it has a limit."""
        if not (self.symbols and self.off.switches):
            return []
        pieces = [piece for chain in self.seen.truncated(2) for piece in chain.pieces]
        divisors = {
            factor
            for piece in pieces
            for power in piece.atoms(sp.Pow)
            if power.exp.is_negative
            and power.base.is_Add
            and power.base.free_symbols <= self.symbols
            and power.base.is_rational_function()
            and not piece.has(sp.Piecewise)
            for factor, _ in sp.factor_list(sp.numer(sp.together(power.base)))[1]
        }
        strict = [c.lhs - c.rhs for c in self.conditions if isinstance(c, sp.Lt | sp.Gt | sp.Ne)]
        needed = [
            factor
            for factor in sp.ordered(divisors)
            if sign(factor) is Sign.UNKNOWN and not any(surely(neat(gap / factor), "!=") for gap in strict)
        ]
        sides = [(sp.Add(*(t for t in f.args if not t.could_extract_minus_sign())), f) for f in needed]
        return [sp.Ne(plus, plus - whole, evaluate=False) for plus, whole in sides]
