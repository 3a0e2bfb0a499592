"""The meaning of numbers, signs, known functions and conditions, and what each needs to be defined."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

import sympy as sp

from symlevy.core.calculus import negated
from symlevy.core.special import put
from symlevy.errors import InputError
from symlevy.syntax import build
from symlevy.syntax.tree import Node, steps
from symlevy.verifier.calculus.facts import joined
from symlevy.verifier.meaning.content import Need
from symlevy.verifier.proving.signs import evident

SIGNS = {"=": "==", ":=": "==", "=:": "==", **{sign: sign for sign in ("!=", "<", "<=", ">", ">=")}}
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh"}
_MAX_DEGREE = 200


def is_whole(x: sp.Expr) -> sp.Basic:
    return sp.true if x.is_integer else build.relation(x, "==", sp.floor(x))


def _real_root(index: sp.Expr, polynomial: sp.Expr) -> sp.Expr:
    symbols = polynomial.free_symbols
    if (
        len(symbols) == 1
        and polynomial.is_polynomial()
        and index.is_Integer
        and sp.degree(polynomial) <= _MAX_DEGREE
    ):
        whole = sp.Poly(polynomial, *symbols)
        if whole.domain == sp.ZZ and 1 <= index <= whole.count_roots():
            return sp.CRootOf(whole.replace(whole.gen, sp.Symbol("x")), int(index) - 1)
    raise InputError(
        "This needs a polynomial with whole coefficients, and the number of one of its real roots."
    )


class Arithmetic(ABC):
    """A node of kind `k` means what the method `of_k` gives.

    `choice` picks among the readings of doubtful text.
    """

    def __init__(self, choice: int = 0) -> None:
        self.choice = choice
        self.needs: list[Need] = []
        self.guards: tuple[sp.Basic, ...] = ()
        self.readings: list[tuple[str, str]] = []

    def __call__(self, node: Node) -> sp.Expr:
        if node.is_logical or node.kind in ("given", "differential"):
            return self.unknown_part(node)
        return getattr(self, f"of_{node.kind}")(node)

    @abstractmethod
    def unknown_part(self, node: Node) -> sp.Expr:
        """Something that is read, and has no meaning here."""

    @abstractmethod
    def event(self, node: Node) -> sp.Basic:
        """Something that stands where a condition should, and is no comparison."""

    @abstractmethod
    def may_be_infinite(self, value: sp.Expr) -> bool:
        """As a stopping time may, so that P(T < ∞) is not 1."""

    def choose(self, first: str, second: str) -> int:
        if (first, second) not in self.readings:
            self.readings.append((first, second))
        return self.choice >> self.readings.index((first, second)) & 1

    def need(self, value: sp.Expr, sign: str) -> None:
        if not evident(value) <= {"!=": {-1, 1}, ">": {1}, ">=": {0, 1}}[sign] and not value.is_infinite:
            self.needs.append(Need(build.relation(value, sign, sp.S.Zero), self.guards))

    @contextmanager
    def where(self, *conditions: sp.Basic) -> Iterator[None]:
        outer, self.guards = self.guards, (*self.guards, *(c for c in conditions if c is not sp.true))
        try:
            yield
        finally:
            self.guards = outer

    def replace_since(self, start: int, table: dict[sp.Basic, sp.Expr]) -> None:
        self.needs[start:] = [
            need._replace(
                condition=put(need.condition, table), guards=tuple(put(c, table) for c in need.guards)
            )
            for need in self.needs[start:]
        ]

    def of_number(self, node: Node) -> sp.Expr:
        return sp.Rational(*build.decimal_ratio(node.value))

    def of_infinity(self, node: Node) -> sp.Expr:
        return sp.oo

    def of_error(self, node: Node) -> sp.Expr:
        raise InputError(node.value)

    def of_dots(self, node: Node) -> sp.Expr:
        return self.unknown_part(node)

    of_opaque = of_side = of_dots

    def of_group(self, node: Node) -> sp.Expr:
        return self.unknown_part(node) if node.bare is node else self(node.bare)

    def of_either(self, node: Node) -> sp.Expr:
        return self(node.args[self.choose(*node.value.split("|"))])

    def of_add(self, node: Node) -> sp.Expr:
        return (
            self.unknown_part(node)
            if any(arg.kind == "dots" for arg in node.args)
            else self.add([self(arg) for arg in node.args])
        )

    def add(self, terms: list[sp.Expr]) -> sp.Expr:
        return sp.Add(*terms)

    def of_neg(self, node: Node) -> sp.Expr:
        return -self(node.args[0])

    def of_mul(self, node: Node) -> sp.Expr:
        return (
            self.unknown_part(node)
            if any(arg.kind == "dots" for arg in node.args)
            else self.multiply([self(arg) for arg in node.args])
        )

    def multiply(self, factors: list[sp.Expr]) -> sp.Expr:
        return sp.Mul(*factors) if any(factor.has(sp.nan) for factor in factors) else build.product(factors)

    def of_div(self, node: Node) -> sp.Expr:
        return self.multiply([self(node.args[0]), self.power(self(node.args[1]), sp.S.NegativeOne)])

    def of_pow(self, node: Node) -> sp.Expr:
        return self.power(*map(self, node.args))

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_integer:
            with self.where(sp.true if exponent.is_negative else build.relation(exponent, "<", sp.S.Zero)):
                if not exponent.is_nonnegative:
                    self.need(base, "!=")
        else:
            self.need(base, ">=" if evident(exponent) == {1} else ">")
        if sp.Tuple(base, exponent).has(sp.nan) or (base == 0 and self.guards):
            return base**exponent
        return build.power(base, exponent)

    def of_plus(self, node: Node) -> sp.Expr:
        return self.function("Max", [self(node.args[0]) * (-1 if node.value else 1), sp.S.Zero])

    def of_function(self, node: Node) -> sp.Expr:
        args = [self(arg) for arg in node.args]
        if node.value == "betainc_regularized" and len(args) == 3:
            args = [*args[1:], sp.S.Zero, args[0]]
        return self.function(node.value, args)

    def function(self, name: str, args: list[sp.Expr]) -> sp.Expr:
        if name == "root":
            value, order = args
            if not (order.is_Integer and order % 2 and -1 in evident(value)):
                return self.power(value, self.power(order, sp.S.NegativeOne))
            roots = [
                (side * (side * value) ** (1 / order), test)
                for side, test in ((1, build.relation(value, ">=", sp.S.Zero)), (-1, sp.true))
            ]
            return build.cases(roots) if value.free_symbols else roots[1][0]
        if name == "sqrt" and len(args) == 1:
            return self.power(args[0], sp.S.Half)
        if name == "real_root" and len(args) == 2:
            return _real_root(*args)
        if name in _RECIPROCALS:
            return self.power(self.function(_RECIPROCALS[name], args), sp.S.NegativeOne)
        if name in ("log", "ln", "beta"):
            for arg in args:
                self.need(arg, ">")
        elif name in ("gamma", "factorial") and evident(shifted := args[0] + int(name == "factorial")) != {1}:
            poles = sp.Or(build.relation(shifted, ">", sp.S.Zero), negated(is_whole(shifted)), evaluate=False)
            self.needs.append(
                Need(
                    poles if not shifted.is_integer else build.relation(shifted, ">", sp.S.Zero), self.guards
                )
            )
        elif name == "tan":
            self.need(sp.cos(args[0]), "!=")
        elif name in ("asin", "acos") and len(args) == 1:
            self.need(1 - args[0] ** 2, ">=")
            return getattr(sp, name)(args[0])
        if (
            name.lower() in ("max", "min") and len(args) > 1
        ):  # SymPy's own comparison fails on much that is real
            kind = sp.Max if name.lower() == "max" else sp.Min
            return kind(*args, evaluate=all(arg.is_Rational or arg.is_infinite for arg in args))
        return build.call(name, args)

    def of_cases(self, node: Node) -> sp.Expr:
        branches, before = [], list[sp.Basic]()
        for value, test in zip(node.args[::2], node.args[1::2], strict=True):
            condition = self.truth(test)
            with self.where(*before, condition):
                branches.append((self(value), condition))
            before.append(negated(condition))
        if sp.false not in before:
            self.needs.append(Need(joined(sp.Or, (condition for _, condition in branches)), self.guards))
        return build.cases(branches)

    def of_indicator(self, node: Node) -> sp.Expr:
        return self.indicator(self.truth(node.args[0]))

    def indicator(self, condition: sp.Basic) -> sp.Expr:
        return (
            sp.S.Zero if condition is sp.false else build.cases([(sp.S.One, condition), (sp.S.Zero, sp.true)])
        )

    def truth(self, node: Node) -> sp.Basic:
        node = node.bare
        if node.kind == "true":
            return sp.true
        if node.kind in ("and", "or") or (node.kind == "group" and all(arg.is_logical for arg in node.args)):
            return joined(sp.Or if node.kind == "or" else sp.And, map(self.truth, node.args))
        if node.kind == "not":
            return negated(self.truth(node.args[0]))
        if node.kind == "call" and node.args[0].name in ("Eq", "Ne") and len(node.args[1].args) == 2:
            left, right = map(self, node.args[1].args)
            return build.relation(left, "==" if node.args[0].name == "Eq" else "!=", right)
        if node.kind == "name" and node.name == "True":
            return sp.true
        return (
            joined(sp.And, map(self._compare, steps(node))) if node.kind == "relation" else self.event(node)
        )

    def _compare(self, step: Node) -> sp.Basic:
        (sign,), (left, right) = step.value, step.args
        if sign in SIGNS:
            a, b = self(left), self(right)
            if (a.is_infinite or b.is_infinite) and self.may_be_infinite(b if a.is_infinite else a):
                return self.event(step)
            if (a.is_infinite or b.is_infinite) and not (a.has(sp.Piecewise) or b.has(sp.Piecewise)):
                return sp.Rel(*(side if side.is_infinite else 0 for side in (a, b)), SIGNS[sign])
            return build.relation(a, SIGNS[sign], b)
        found = (
            self._member(
                self(left),
                right.bare
                if right.kind != "group" or (len(right.args) == 1 and right.value != r"\{\}")
                else right,
            )
            if sign in (r"\in", r"\notin")
            else None
        )
        return self.event(step) if found is None else negated(found) if sign == r"\notin" else found

    def _member(self, x: sp.Expr, region: Node) -> sp.Basic | None:
        if region.kind == "group" and region.value == r"\{\}":
            return self._among(x, region.args)
        if region.kind == "group" and len(region.args) == 2:
            ends = zip(
                map(self, region.args),
                (">", "<"),
                (region.value[0] == "[", region.value[1] == "]"),
                strict=True,
            )
            return joined(
                sp.And,
                (
                    build.relation(x, sign + "=" if closed else sign, end)
                    for end, sign, closed in ends
                    if not end.is_infinite
                ),
            )
        plus = region.kind == "plus" or (region.kind == "name" and region.label in ("+", ">0"))
        region = region.args[0] if region.kind == "plus" else region
        letter = (
            region.value.removeprefix(r"\mathbb{").removeprefix(r"\mathbf{").removesuffix("}")
            if region.kind == "name"
            else ""
        )
        if letter not in ("N", "Z", "R") or region.label not in ("", "0", "+", ">0", ">=0"):
            return None
        # ℝ₊ and ℤ₊ often hold 0, so a proof must cover it. ℕ starts at 1 unless it is ℕ₀.
        strict = region.label == ">0" or (letter == "N" and (plus or not region.label))
        signed = strict or plus or region.label
        parts = (
            [build.relation(x, ">" if strict else ">=", sp.S.Zero)]
            if signed
            else [build.relation(x, ">", -sp.oo)] * (letter == "R" or letter == "Z")
        )
        return joined(
            sp.And,
            [*parts, *([] if letter == "R" else [build.relation(x, "==", sp.floor(x, evaluate=False))])],
        )

    def _among(self, x: sp.Expr, items: tuple[Node, ...]) -> sp.Basic | None:
        """A list of values, or a run of them such as 1, 2, …, n."""
        dots = [i for i, item in enumerate(items) if item.kind == "dots"]
        if any(item.kind == "given" for item in items) or dots[:1] == [0] or len(dots) > 1:
            return None
        if not dots:
            return joined(sp.Or, (build.relation(x, "==", self(item)) for item in items))
        first, last = self(items[0]), self(items[-1]) if dots[0] < len(items) - 1 else sp.oo
        step = self(items[1]) - first if dots[0] > 1 else sp.S.One
        if not (step.is_Rational and step > 0) or any(
            self(items[i]) != first + i * step for i in range(dots[0])
        ):
            return None
        count = (x - (0 if (first / step).is_integer else first)) / step
        ends = [build.relation(x, ">=", first), *([] if last is sp.oo else [build.relation(x, "<=", last)])]
        return joined(sp.And, [*ends, build.relation(count, "==", sp.floor(count, evaluate=False))])
