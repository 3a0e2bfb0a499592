"""The meaning of sums, integrals, limits and derivatives, each with where it converges."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

import sympy as sp

from symlevy.core.calculus import right_derivative
from symlevy.core.normal import is_zero
from symlevy.core.special import put
from symlevy.errors import InputError
from symlevy.syntax import build
from symlevy.syntax.tree import Node
from symlevy.verifier.calculus.facts import Facts, NoClosedForm, by_cases, finite_where
from symlevy.verifier.calculus.integrals import between, integral
from symlevy.verifier.calculus.limits import approaching, limit
from symlevy.verifier.calculus.series import series
from symlevy.verifier.calculus.unknowns import Unsure, bound_variable, is_random, unknown_in
from symlevy.verifier.meaning.arithmetic import is_whole
from symlevy.verifier.meaning.content import Need
from symlevy.verifier.meaning.names import Names
from symlevy.verifier.proving.signs import evident

_MAX_FACTORS = 300
_WRITTEN_OUT = 13  # terms, each of which may ask the model for something else
_FORMS = {"Sum": "sum", "Product": "product", "Integral": "integral", "integrate": "integral"}


def _as_prime(node: Node, variable: Node) -> Node | None:
    """f′ for d/dx f(x). Unlike f's formula, it knows the value at a removable point."""
    if node.kind != "derivative" or len(node.args) != 3:
        return None
    call, own, order = node.args[0].bare, node.args[1], node.args[2].bare
    plain = call.kind == "call" and call.args[0].kind == "name" and call.args[1].args == (variable,)
    fits = plain and own == variable and order.kind == "number" and order.value.isdigit()
    return Node("prime", int(order.value), call.args[:1]) if fits else None


class Binders(Names):
    FORMS: ClassVar[Mapping[str, str]] = dict.fromkeys(
        (*_FORMS, "Piecewise", "diff", "Derivative", "limit", "Limit"), "_form"
    )
    stated: tuple[sp.Basic, ...] = ()
    assumed: tuple[str, ...] = ()  # what is taken for granted of unknown functions and laws
    counted: tuple[sp.Basic, ...] = ()  # that the limits of sums are whole

    @property
    def facts(self) -> Facts:
        model = self.model.conditions if self.model else ()
        return Facts(tuple(c for c in (*self.stated, *model, *self.guards) if not is_random(c)))

    def assume(self, what: str) -> None:
        self.assumed = tuple(dict.fromkeys((*self.assumed, what)))

    def _form(self, name: str, items: tuple[Node, ...]) -> sp.Expr:
        """What plain text writes as a call."""
        body, *rest = items
        if name == "Piecewise" and all(item.kind == "group" and len(item.args) == 2 for item in items):
            return self(Node("cases", "", tuple(part for item in items for part in item.args)))
        if name in _FORMS and len(rest) == 1 and len(rest[0].args) == 3 and rest[0].args[0].kind == "name":
            return self(Node(_FORMS[name], "", (*rest[0].args, body)))
        if name in ("diff", "Derivative") and rest and rest[0].kind == "name" and len(rest) <= 2:
            return self(Node("derivative", "", (body, rest[0], rest[1] if rest[1:] else Node("number", "1"))))
        if name.lower() == "limit" and len(rest) == 2 and rest[0].kind == "name":
            side = rest[1].value if rest[1].kind == "side" else ""
            return self(Node("limit", side, (rest[0], rest[1].args[0] if side else rest[1], body)))
        raise InputError(
            "Write Piecewise((value, condition), …), Sum(term, (j, first, last)), Integral(f, (x, a, b)), "
            "diff(f, x) or limit(f, x, a)."
        )

    def converging(self, value: sp.Expr) -> sp.Expr:
        if (condition := finite_where(value)) is not sp.true:
            self.needs.append(Need(condition, self.guards, converges=True))
        return value

    def _ranged(self, node: Node, whole: bool) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
        name, low, high = node.args[0].name, self(node.args[1]), self(node.args[2])
        signs = self.facts.signs(low) | (frozenset() if whole else self.facts.signs(high))
        sign = (
            "positive"
            if signs == {1} or (not whole and -1 not in signs)
            else "nonnegative"
            if -1 not in signs
            else "real"
        )
        x, start = sp.Dummy(name, integer=whole or None, **{sign: True}), len(self.needs)
        inside = (
            [build.relation(a, "<=", b) for a, b in ((low, x), (x, high)) if not (a - b).is_infinite]
            if whole
            else between(x, low, high)
            if self.facts.signs(high - low) <= {0, 1}
            else []
        )
        count = len(self.model.conditions) if self.model else 0
        with self.scope(local=self.local | {name: x}), self.where(*inside):
            body = self(node.args[3])
        # A single point does not matter to an integral. Anything else must hold at every point of the range.
        self.needs[start:] = [
            need._replace(converges=True)
            if need.condition.has(x)
            else need._replace(guards=tuple(c for c in need.guards if not c.has(x)))
            for need in self.needs[start:]
            if whole or not (need.condition.has(x) and isinstance(need.condition, sp.Ne))
        ]
        if self.model:
            self.model.conditions[count:] = [c for c in self.model.conditions[count:] if not c.has(x)]
        if whole:
            if any(end.is_number and not end.is_Integer and not end.is_infinite for end in (low, high)):
                raise InputError("The limits of a sum must be whole numbers.")
            self.counted += tuple(
                is_whole(end)
                for end in (low, high)
                if not end.is_infinite
                and not end.is_integer
                and not end.atoms(sp.Dummy, sp.core.function.AppliedUndef)
            )
        return body, x, low, high

    def of_sum(self, node: Node) -> sp.Expr:
        first, last = self(node.args[1]), self(node.args[2])
        if first.is_Integer and last.is_Integer and 0 <= last - first < _WRITTEN_OUT:
            terms = []
            for index in range(first, last + 1):
                with self.scope(local=self.local | {node.args[0].name: sp.S(index)}):
                    terms.append(self(node.args[3]))
            return sp.Add(*terms)
        body, j, low, high = self._ranged(node, True)
        if low.is_infinite:
            return self.unknown_part(Node("opaque", "two-sided sum", (node,)))
        if high is not sp.oo:
            index = bound_variable(body, integer=True)
            return sp.Sum(put(body, {j: index}), (index, low, high))
        if unknown_in(body, j):
            self.assume("series of unknown terms converge")
        return self.converging(series(body, j, low, self.facts))

    def of_product(self, node: Node) -> sp.Expr:
        body, j, low, high = self._ranged(node, True)
        if (high - low).is_Integer and high - low < _MAX_FACTORS:
            return sp.Mul(*(put(body, {j: low + i}) for i in range(high - low + 1)))
        if high is not sp.oo and not body.has(j) and self.facts.signs(high - low + 1) <= {0, 1}:
            return body ** (high - low + 1)
        if high is not sp.oo and evident(body) == {1}:
            index = bound_variable(body, integer=True)
            return sp.exp(sp.Sum(sp.expand_log(sp.log(body)).xreplace({j: index}), (index, low, high)))
        return self.unknown_part(Node("opaque", "product", (node,)))

    def of_integral(self, node: Node) -> sp.Expr:
        body, x, low, high = self._ranged(node, False)
        if unknown_in(body, x):
            self.assume("integrals of unknown functions exist")
        return self.converging(integral(body, x, low, high, self.facts))

    def _moved(self, name: str, x: sp.Expr, body: Callable[[], sp.Expr]) -> sp.Expr:
        changes = (
            {"local": self.local | {name: x}, "reach": self.reach | {name: x}}
            if name in self.local
            else {"moving": self.moving | {name: x}}
        )
        with self.scope(**changes):
            return body()

    def of_derivative(self, node: Node) -> sp.Expr:
        body, variable, order = node.args[0], node.args[-2], self(node.args[-1])
        if not (order.is_Integer and 0 <= order <= 12):
            return self.unknown_part(Node("opaque", "derivative of any order", (node,)))
        inner = body if len(node.args) == 3 else Node("derivative", "", node.args[:-2])
        point, start, count = self(variable), len(self.needs), len(self.model.conditions) if self.model else 0
        own = point.is_Symbol and point.name == variable.name and not point.is_integer
        if (
            not own
            and variable.name not in (*self.parameters, *self.local, *self.moving)
            and not point.is_Symbol
        ):
            if not self.context.manuscript:
                raise InputError(
                    f"{variable.name} depends on other symbols, so a derivative in it is unclear. Use "
                    "one of them."
                )
            self.loose[variable.name] = None
        x = (
            point
            if own
            else sp.Dummy(variable.name, **{"positive" if evident(point) == {1} else "real": True})
        )
        before = set(self.free)
        value = self._moved(variable.name, x, lambda: self(inner))
        if body.bare.kind == "name" and value.is_Symbol and value != x:  # as in dy/dx, where y depends on x
            self.free = {name: None for name in self.free if name in before}
            value = self.unknown_function(value.name, [x], False)
        if unknown_in(value, x):
            self.assume("unknown functions are smooth")
        slope = right_derivative(value, x, int(order), None, jumps=True)
        if slope.has(sp.Derivative, sp.Subs) and not unknown_in(value, x):
            self.opaque["a derivative with no closed form"] = None
        return self.back(slope, {} if own else {x: point}, start, count)

    def of_at(self, node: Node) -> sp.Expr:
        body, variable, *ends = node.args
        primed = _as_prime(body.bare, variable) if len(ends) == 1 else None
        if primed is not None and self.context.quantity(primed.args[0].name):
            return self(Node("call", "", (primed, Node("group", "()", (ends[0],)))))
        if len(ends) == 1 and self(ends[0]).is_finite is not False and ends[0].bare.kind != "side":
            x, start, count = (
                sp.Dummy(variable.name, real=True),
                len(self.needs),
                len(self.model.conditions) if self.model else 0,
            )
            return self.back(
                self._moved(variable.name, x, lambda: self(body)), {x: self(ends[0])}, start, count
            )
        values = [
            self(Node("limit", side, (variable, end, body))) for end, side in zip(ends, "-+", strict=False)
        ]
        return values[0] - sp.Add(*values[1:])

    def one_sided(self, head: Node, items: list[Node], orders: list[int]) -> sp.Expr:
        if len(items) > 1:
            return super().one_sided(head, items, orders)
        t = Node("name", "t′")
        call = Node(
            "call", "", (Node("prime", orders[0], (head,)) if orders[0] else head, Node("group", "()", (t,)))
        )
        return self(Node("limit", items[0].value, (t, items[0].args[0], call)))

    def tending(self, name: str, point: sp.Expr, side: str, body: Callable[[], sp.Expr]) -> sp.Expr:
        """The limit of `body` from the sides on which it is defined. It is nan where two sides differ."""
        positive = evident(point) == {1} or point is sp.oo or (side == "+" and point == 0)
        x, start, count = (
            sp.Dummy(name, **{"positive" if positive else "real": True}),
            len(self.needs),
            len(self.model.conditions) if self.model else 0,
        )
        value = self._moved(name, x, body)
        local = [need for need in self.needs[start:] if sp.Tuple(need.condition, *need.guards).has(x)]
        self.needs[start:] = [need for need in self.needs[start:] if need not in local]
        if self.model:
            local += [Need(c) for c in self.model.conditions[count:] if c.has(x)]
            self.model.conditions[count:] = [c for c in self.model.conditions[count:] if not c.has(x)]
        sides = [1] if point.is_infinite else {"+": [1], "-": [-1]}.get(side, [1, -1])

        def job(facts: Facts) -> sp.Expr:
            found = []
            for direction in sides:
                near, table = approaching(x, facts(point), direction, facts)
                holds = [
                    all(near.holds(put(facts(c), table)) for c in need.guards)
                    <= near.holds(put(facts(need.condition), table))
                    for need in local
                    if not any(each.is_Dummy and each != x for each in need.condition.free_symbols)
                ]
                if all(holds):
                    found.append(limit(facts(value), x, facts(point), direction, facts))
            if len(found) == 2 and found[0] != found[1] and not is_zero(found[0] - found[1]):
                if not (sp.Tuple(*found).has(sp.oo, -sp.oo) or facts.signs(found[0] - found[1]) <= {-1, 1}):
                    raise NoClosedForm
                return sp.nan
            return found[0] if found else sp.nan

        def otherwise(facts: Facts) -> sp.Expr:
            t = bound_variable(value, integer=False)
            self.opaque["a limit that was not found"] = None
            others = sp.ordered((value.free_symbols | point.free_symbols) - {x})
            unknown = sp.Function(f"⟨limit {side} at {point} of {value.xreplace({x: t})}⟩", real=True)(
                *others or [0]
            )
            return unknown if unknown_in(value, x) else Unsure(unknown)

        return by_cases(job, self.facts, otherwise)

    def of_limit(self, node: Node) -> sp.Expr:
        variable, point, body = node.args
        return self.converging(self.tending(variable.name, self(point), node.value, partial(self, body)))

    def of_order(self, node: Node) -> sp.Expr:
        if self.context.manuscript:
            return self.unknown_part(Node("opaque", node.value, node.args))
        raise InputError(
            f"{node.value}(…) could be a product, or a bound in a limit that is not stated. Add the "
            f"limit, as in ', x \\to 0', or write {node.value} \\cdot (…)."
        )
