"""A system with its costs, and the rates that it may use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symlevy.control.system import System
from symlevy.control.theory import Theory
from symlevy.core.signs import possibly
from symlevy.core.special import method_of, put, weakest
from symlevy.core.symbols import RATE
from symlevy.core.tidy import neat, terms
from symlevy.errors import InputError
from symlevy.off.always import AlwaysOn
from symlevy.syntax.text import brief
from symlevy.syntax.values import require

MAX_RATES = 200


@dataclass(frozen=True)
class Costs:
    """`running` is a formula in RATE, or one value for each of `rates`.

    With a menu, `r` is its greatest rate.
    """

    K: sp.Expr
    h: sp.Expr
    d: sp.Expr
    r: sp.Expr
    r_min: sp.Expr | None = None
    running: sp.Expr | Sequence[sp.Expr] | None = None
    rates: Sequence[sp.Expr] | None = None
    idle: sp.Expr | None = None

    @property
    def symbols(self) -> set[sp.Symbol]:
        values = [x for each in vars(self).values() for x in (each if isinstance(each, Sequence) else [each])]
        return {x for value in values if value is not None for x in value.free_symbols} - {RATE}


def _line(cost: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) if the cost is a + b·R."""
    found = {key: neat(c) for key, c in terms(cost, RATE).items() if neat(c) != 0}
    straight = all(kernel == 1 and n in (0, 1) for n, kernel in found)
    return (found.get((0, sp.S.One), sp.S.Zero), found.get((1, sp.S.One), sp.S.Zero)) if straight else None


class Problem:
    """An affine running cost is folded into `theory`. Any other is `curved`, and `theory` leaves it out."""

    def __init__(self, system: System, costs: Costs) -> None:
        self.system, self.costs, self.r_min = system, costs, costs.r_min
        K, h, d, r, rho, idle = costs.K, costs.h, costs.d, costs.r, system.rho, costs.idle or sp.S.Zero
        conditions = [
            *system.conditions,
            *require(K, ">=", 0, "setup_cost"),
            *require(h, ">", 0, "holding_cost"),
            *require(d, ">=", 0, "capacity_cost"),
            *require(idle, ">=", 0, "idle_cost"),
        ]
        if r is not sp.oo:
            conditions += require(
                r, ">", rho, "The greatest of rates" if costs.rates else "max_rate", "the input rate rho"
            )
        line = None if isinstance(costs.running, Sequence) else _line(costs.running or sp.S.Zero)
        self.curved, (static, slope) = line is None, line or (sp.S.Zero, sp.S.Zero)
        self.theory = Theory(
            rho, system.mu, system.EV, system.EV2, K, h, d + slope, r, system.hidden, static, idle
        )
        # The greatest excess (λ − v/2)⁺ that the minimal rate allows.
        self.cap: sp.Expr | None = None
        if costs.r_min is not None:
            conditions += require(costs.r_min, ">", rho, "min_rate", "the input rate rho")
            conditions += [] if r is sp.oo else require(costs.r_min, "<=", r, "min_rate", "max_rate")
            self.cap = neat(2 * self.theory.m * (1 / (costs.r_min - rho) - self.theory.slowness))
        self.conditions = list(dict.fromkeys(conditions))
        self.symbols = system.symbols | costs.symbols

    @property
    def method(self) -> str:
        """That of the constants which every solver compares to choose among its formulas."""
        t = self.theory
        return weakest(map(method_of, (t.rho, t.mu, t.EV, t.EV2)))

    def always_on(self) -> "Problem | None":
        """The same input and costs for a store that is never switched off, unless this is one."""
        if not self.system.off.switches:
            return None
        return Problem(System(self.system.input, AlwaysOn(), False), replace(self.costs, K=sp.S.Zero))

    @property
    def deciding(self) -> set[sp.Symbol]:
        """The symbols on which the paper's optimal rate can depend. It never depends on d."""
        t = self.theory
        values = (t.K, t.h, t.r, self.r_min or t.K, t.static - t.idle)
        return self.system.symbols.union(*(each.free_symbols for each in values))

    def running_at(self, rate: sp.Expr) -> sp.Expr:
        """The running cost at a rate, without the capacity cost."""
        running, rates = self.costs.running, self.costs.rates or ()
        if not isinstance(running, Sequence):
            return put(running or sp.S.Zero, {RATE: rate})
        if isinstance(rate, sp.Piecewise):
            return sp.Piecewise(
                *((self.running_at(piece), test) for piece, test in rate.args), evaluate=False
            )
        listed = [cost for each, cost in zip(rates, running, strict=True) if each == rate]
        if not listed:
            raise InputError(f"running_cost lists no cost for the rate {brief(rate)}. Use one of rates.")
        return sp.Min(*listed)

    def cost_at(self, rate: sp.Expr) -> sp.Expr:
        """c(R), the whole cost of a unit of on time but for holding."""
        return self.running_at(rate) + self.costs.d * rate

    @property
    def usable(self) -> list[sp.Expr]:
        """The rates of a menu that are not known to be at or below ρ."""
        return [
            rate for rate in dict.fromkeys(self.costs.rates or ()) if possibly(rate, ">", self.system.rho)
        ]
