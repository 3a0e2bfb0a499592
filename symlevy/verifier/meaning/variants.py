"""Two other meanings of a tree: its echo, in which names stay names, and an example of it."""

from collections.abc import Callable

import sympy as sp

from symlevy.core.balls import Point
from symlevy.core.special import put
from symlevy.core.symbols import symbol
from symlevy.errors import InputError
from symlevy.syntax.text import text
from symlevy.syntax.tree import Node
from symlevy.verifier.calculus.unknowns import OMEGA, is_random
from symlevy.verifier.meaning.context import Definition
from symlevy.verifier.meaning.random import Meaning, variables_in

_SHORT = {("V", 1): "EV", ("V", 2): "EV2", ("tau", 1): "Etau", ("Z", 1): "EZ", ("W", 1): "mean"}
_HEADS = {"mean": "E", "chance": "P", "variance": "Var", "covariance": "Cov"}
# For the n-th unknown function, at the sum s of its arguments. The last one changes sign.
EXAMPLES: list[Callable[[int, sp.Expr], sp.Expr]] = [
    lambda n, s: sp.S(n + 2) ** -s,
    lambda n, s: s**2 + n + 1,
    lambda n, s: 1 / (s**2 + n + 1) ** 2,
    lambda n, s: (s - n - 3) * sp.exp(-s),
]


def _named(name: str, *args: sp.Basic) -> sp.Expr:
    return sp.Function(name, real=True)(*args) if args else sp.Symbol(name, real=True)


def _kept(kind: type[sp.Expr], parts: list[sp.Expr]) -> sp.Expr:
    """SymPy's order, unless it would cancel something that was written."""
    whole = kind(*parts)
    written = sum(
        len(kind.make_args(part.as_coeff_Mul()[1] if kind is sp.Mul else part))
        for part in parts
        if not part.is_Rational
    )
    cancels = len([arg for arg in kind.make_args(whole) if not arg.is_Rational]) < written
    return kind(*parts, evaluate=False) if cancels else whole


class Echo(Meaning):
    """The claim as it was understood. Nothing is derived or evaluated."""

    def symbol(self, name: str) -> sp.Expr:
        super().symbol(name)
        return _named(name)

    def need(self, value: sp.Expr, sign: str) -> None:
        pass

    def add(self, terms: list[sp.Expr]) -> sp.Expr:
        return _kept(sp.Add, terms)

    def multiply(self, factors: list[sp.Expr]) -> sp.Expr:
        super().multiply(factors)
        return _kept(sp.Mul, factors)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        value = super().power(base, exponent)
        if base is sp.E and exponent.has(sp.log):
            return sp.exp(exponent, evaluate=False)
        return (
            sp.Pow(base, exponent, evaluate=False)
            if base.is_Pow and exponent != -1 and base.free_symbols
            else value
        )

    def function(self, name: str, args: list[sp.Expr]) -> sp.Expr:
        if name == "exp" and len(args) == 1:
            return self.power(sp.E, args[0])
        return _named("cbrt", args[0]) if name == "root" and args[1] == 3 else super().function(name, args)

    def unknown_function(self, name: str, args: list[sp.Expr], positive: bool) -> sp.Expr:
        return _named(name.removesuffix("()"), *args)

    def random_variable(self, name: str, args: list[sp.Expr]) -> sp.Expr:
        return _named(name.removesuffix("()"), *args)

    def unknown_part(self, node: Node) -> sp.Expr:
        super().unknown_part(node)
        return _named("…")

    def quantity(self, name: str, args: list[sp.Expr], primes: int = 0) -> sp.Expr:
        return _named(name + "'" * primes, *args)

    def expand(self, definition: Definition, args: list[sp.Expr]) -> sp.Expr:
        return _named(definition.name, *args)

    def of_name(self, node: Node) -> sp.Expr:
        value = super().of_name(node)
        return (
            _named(node.name)
            if value.is_Symbol and node.name in self.context.aliases and node.name.replace("_", "").isalnum()
            else value
        )

    def _parameter(self, name: str) -> sp.Expr:
        super()._parameter(name)
        return _named(name)

    def _applied(self, head: Node, items: list[Node], orders: list[int]) -> sp.Expr:
        if not any(orders) and all(item.kind != "side" for item in items):
            return super()._applied(head, items, orders)
        return _named(
            head.name + "'" * sum(orders),
            *(self(item.args[0] if item.kind == "side" else item) for item in items),
        )

    def _bound(self, node: Node) -> list[sp.Expr]:
        x = _named(node.args[0].name)
        ends = list(map(self, node.args[1:-1]))
        with self.scope(local=self.local | {node.args[0].name: x}):
            return [self(node.args[-1]), x, *ends]

    def of_sum(self, node: Node) -> sp.Expr:
        body, *limits = self._bound(node)
        return {"sum": sp.Sum, "product": sp.Product, "integral": sp.Integral}[node.kind](body, tuple(limits))

    of_product = of_integral = of_sum

    def of_limit(self, node: Node) -> sp.Expr:
        body, x, point = self._bound(node)
        return (
            _named("limit", body, x, point)
            if x in point.free_symbols
            else sp.Limit(body, x, point, node.value or "+-")
        )

    def of_derivative(self, node: Node) -> sp.Expr:
        pairs = [
            (_named(x.name), self(order)) for x, order in zip(node.args[1::2], node.args[2::2], strict=True)
        ]
        return sp.Derivative(self(node.args[0]), *pairs, evaluate=False)

    def of_at(self, node: Node) -> sp.Expr:
        return _named("at", self(node.args[0]), _named(node.args[1].name), *map(self, node.args[2:]))

    def of_order(self, node: Node) -> sp.Expr:
        return _named(node.value, self(node.args[0]))

    def _random(self, node: Node) -> sp.Expr:
        items, given = self._split(node)
        self.inside_mean += 1
        try:
            parts = [self.truth(item) if item.is_logical else self(item) for item in (*items, *given)]
        finally:
            self.inside_mean -= 1
        base, power = parts[0].as_base_exp() if isinstance(parts[0], sp.Expr) else (None, 0)
        role = (
            self.context.variables.get(getattr(base, "name", ""))
            if self.model and node.kind == "mean" and len(parts) == 1
            else None
        )
        if (role, power) in _SHORT:
            return _named(_SHORT[str(role), power])
        return _named(
            _HEADS[node.kind],
            *parts[: len(items)],
            *([_named("given", *parts[len(items) :])] if given else []),
        )

    of_mean = of_chance = of_variance = of_covariance = _random


class Example(Meaning):
    """With a formula for each unknown function, and two sample points for each unknown law."""

    family = 0
    functions: tuple[tuple[str, int, bool], ...] = ()
    drawn: tuple[str, ...] = ()
    odds = sp.Symbol("odds′", positive=True)

    def _formula(self, name: str, args: list[sp.Expr], positive: bool) -> sp.Expr:
        self.functions = tuple(dict.fromkeys((*self.functions, (name, len(args), positive))))
        example = EXAMPLES[self.family if not positive or self.family < len(EXAMPLES) - 1 else 0]
        return example(
            self.functions.index((name, len(args), positive)),
            sp.Add(*(i * arg for i, arg in enumerate(args, 1))),
        )

    def unknown_function(self, name: str, args: list[sp.Expr], positive: bool) -> sp.Expr:
        return self._formula(name, args, positive)

    def random_variable(self, name: str, args: list[sp.Expr]) -> sp.Expr:
        return super().random_variable(name, []) * (self._formula(name, args, True) if args else 1)

    def at_sample(self, expr: sp.Basic, point: int) -> sp.Basic:
        """Unknown laws are positive here unless another range is stated, so that no reading is strained."""
        variables = [x for x in variables_in(expr) if not (self.law_of(x) or self._role(x))]
        self.drawn = tuple(dict.fromkeys((*self.drawn, *(x.name for x in variables))))
        return put(expr, {x: self._sample(x.name, point) for x in variables})

    def _sample(self, name: str, point: int) -> sp.Symbol:
        return sp.Symbol(f"{name}′{point}", **(self.symbols.get(name) or symbol(name)).assumptions0)

    def _unknown_mean(self, term: sp.Expr) -> sp.Expr:
        value = (self.at_sample(term, 1) + self.odds * self.at_sample(term, 2)) / (1 + self.odds)
        if is_random(value) or value.has(OMEGA):
            raise InputError("There is no example of this mean.")
        return value

    def described(self, point: Point) -> dict[str, str]:
        found = {x.name: text(value) for x, value in point.items() if "′" not in x.name}
        chance = 1 / (1 + point.get(self.odds, sp.S.One))
        for name in self.drawn:
            first, second = (text(point.get(self._sample(name, i), sp.S.One)) for i in (1, 2))
            found[name] = (
                first if first == second else f"{first} with chance {text(chance)}, and else {second}"
            )
        for name, count, positive in self.functions:
            args = list(sp.symbols("j k l m" if name.endswith("_") else "x y z w"))[:count]
            head, value = (
                f"{name.removesuffix('()')}({', '.join(map(str, args))})",
                text(self._formula(name, args, positive)),
            )
            found[head] = f"{name}·({value})" if name in self.drawn else value
        return found
