"""What each name stands for: a bound variable, a definition, a part of the model, or something unknown."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import ClassVar

import sympy as sp

from symlevy.core.calculus import right_derivative
from symlevy.core.special import put
from symlevy.core.symbols import symbol
from symlevy.errors import InputError, unknown
from symlevy.syntax import build
from symlevy.syntax.tree import Node
from symlevy.verifier.calculus.unknowns import OMEGA
from symlevy.verifier.meaning.arithmetic import Arithmetic
from symlevy.verifier.meaning.context import Definition, phrase
from symlevy.verifier.meaning.model import ModelNames
from symlevy.verifier.meaning.survey import Survey, is_plain, letter_of
from symlevy.verifier.proving.signs import evident

_MAX_PRIMES = 12
_MAX_NESTING = 10
_OFTEN_FUNCTIONS = ("f", "g", "F", "G", "H", "phi", "varphi", "psi", "Phi", "Psi")
_SPECIAL = {("Gamma", 1): "gamma", ("Gamma", 2): "uppergamma", ("gamma", 2): "lowergamma"}
_ARGUMENTS = {"lambda", "alpha", "x", "v", "n", "p"}
MAY_BE_ZERO = ("K", "d")


class Names(Arithmetic):
    """`symbols` are those whose range is stated. Any other free name is positive."""

    def __init__(
        self, survey: Survey, symbols: Mapping[str, sp.Symbol], model: ModelNames | None, choice: int
    ) -> None:
        super().__init__(choice)
        self.survey, self.context, self.symbols, self.model = survey, survey.context, symbols, model
        self.parameters = self.context.parameters()
        self.local: dict[str, sp.Expr] = {}  # bound in the text itself
        self.moving: dict[str, sp.Expr] = {}  # by a derivative or a limit, which definitions follow too
        self.reach: dict[str, sp.Expr] = {}  # by the arguments of definitions, which the model follows too
        self.free: dict[str, None] = {}
        self.fixed: dict[str, sp.Expr] = {}
        self.warnings: dict[str, str] = {}
        self.opaque: dict[str, None] = {}
        self.unknown: dict[str, None] = {}  # functions and random variables
        self.loose: dict[str, None] = {}  # names that were read by a guess that a manuscript may not bear out
        self._open: list[str] = []
        self.inside_mean = 0

    @contextmanager
    def scope(self, **changes: dict[str, sp.Expr]) -> Iterator[None]:
        outer = {name: getattr(self, name) for name in changes}
        vars(self).update(changes)
        try:
            yield
        finally:
            vars(self).update(outer)

    def symbol(self, name: str) -> sp.Expr:
        if name in self.moving:
            return self.moving[name]
        self.free[name] = None
        return self.symbols.get(name) or symbol(name)

    def unknown_function(self, name: str, args: list[sp.Expr], positive: bool) -> sp.Expr:
        self.unknown[name] = None
        return sp.Function(name, **{"positive" if positive else "real": True})(*args)

    def random_variable(self, name: str, args: list[sp.Expr]) -> sp.Expr:
        self.unknown[name] = None
        stated = self.symbols.get(name) or symbol(name)
        sign = "positive" if stated.is_positive else "nonnegative" if stated.is_nonnegative else "real"
        return sp.Function(name, **{sign: True})(*args, OMEGA)

    def unknown_part(self, node: Node) -> sp.Expr:
        """An unknown function of everything that could vary in it."""
        label = f"⟨{node.kind} {node.value}⟩" if node.kind != "opaque" else f"⟨{node.value}⟩"
        if not self.context.manuscript and node.kind != "opaque":
            problem = (
                "Dots are not read. Write a sum with \\sum."
                if any(n.kind == "dots" for n in node.walk())
                else "A list or a condition stands where a number should."
            )
            raise InputError(problem)
        self.opaque[str(node.value) if node.kind == "opaque" else "…"] = None
        if node.kind == "opaque" and str(node.value).startswith("measure "):
            return sp.Function(label, real=True)(self(node.args[0]))
        names = [each for each in node.walk() if each.kind == "name"]
        random = self.inside_mean or any(each.name in self.survey.random for each in names)
        scope = [
            *self.local.values(),
            *self.moving.values(),
            *(
                self.symbol(n.name)
                for n in names
                if n.name not in self.local
                and not self.context.is_taken(n.name)
                and n.name not in self.survey.random
            ),
        ]
        # The text is the key, so only the very same words are taken to be equal.
        return sp.Function(f"{label}{phrase(node)!r}{sorted(self.local)}", real=True)(
            *dict.fromkeys(scope), *([OMEGA] if random else [])
        )

    def may_be_infinite(self, value: sp.Expr) -> bool:
        unknown = value.atoms(sp.core.function.AppliedUndef)
        return bool(self.inside_mean) and any(self.context.random.get(x.name) is None for x in unknown)

    def event(self, node: Node) -> sp.Basic:
        if not self.inside_mean and not self.context.manuscript:
            raise InputError("This is not a condition. Write one, such as lambda < 1/2.")
        if node.kind == "pow" and node.args[1].bare.name in ("c", "C"):
            return ~self.truth(node.args[0])
        named = node.kind == "name" and self.inside_mean and not node.args
        value = (
            self.random_variable(node.name, [])
            if named
            else self.unknown_part(Node("opaque", "event", (node,)))
        )
        return build.relation(value, ">", sp.S.One)

    def _model_values(self) -> dict[str, sp.Expr]:
        assert self.model is not None
        own = self.model.quantities.built.names
        stated = {name: x for name, x in self.symbols.items() if own.get(name) == symbol(name)}
        given = {name: x for name, x in (self.moving | self.reach).items() if name in own}
        for name in (name for name in own if name in self.local and name not in given):
            if self.choose(
                f"the model's {name} is not the bound one", f"the model's {name} is the bound one"
            ):
                given[name] = self.local[name]
        for name, value in given.items():
            if symbol(name) not in self.model.quantities.system.signed:
                self.need(value, ">=" if name in MAY_BE_ZERO else ">")
        return stated | given

    def quantity(self, name: str, args: list[sp.Expr], primes: int = 0) -> sp.Expr:
        assert self.model is not None
        if self.model.is_function(name) and not args:
            args = [self.of_name(Node("name", self.model.variable(name)))]
        if len(args) != (2 if name == "psi" else self.model.is_function(name)) or (primes and name == "psi"):
            raise InputError(
                f"{name} takes {2 if name == 'psi' else 'one'} numeric "
                f"argument{'s' if name == 'psi' else ''}."
            )
        for arg in args:
            self.need(arg, ">=")
        return self.model.value(name, args, primes, self._model_values())

    def expand(self, definition: Definition, args: list[sp.Expr]) -> sp.Expr:
        name, bodies = definition.name, definition.bodies
        if name in self._open or len(self._open) > _MAX_NESTING:
            if self.context.manuscript:
                return self.unknown_function(name, args, True) if args else self.symbol(name)
            raise InputError(f"{name} is defined through itself, or through more than {_MAX_NESTING} others.")
        body = (
            bodies[-1]
            if len(bodies) > 1 and self.choose(f"{name} as it is first given", f"{name} as it is last given")
            else bodies[0]
        )
        shadowed = {n.name for n in body.walk() if n.kind == "name"} & self.local.keys() - set(
            definition.parameters
        ) - self.moving.keys()
        kept = {
            x: self.local[x]
            for x in sorted(shadowed)
            if self.context.manuscript
            and not self.choose(f"{name} follows the bound {x}", f"{name} has its own {x}")
        }
        if not definition.firm:
            self.loose[name] = None
        bound = dict(zip(definition.parameters, args, strict=True))
        self._open.append(name)
        try:
            with self.scope(local=kept | bound, reach=self.reach | bound):
                return self(body)
        except InputError as error:
            raise InputError(f"In the definition of {name}: {error}") from None
        finally:
            self._open.pop()

    def _definition(self, node: Node, count: int) -> tuple[Definition, list[Node]] | None:
        """Of a name before `count` arguments, with the subscripts that are arguments too."""
        found = self.context.definitions
        if (own := found.get((node.name, count))) and node.name not in self.local:
            return own, []
        indices = list(node.args)
        member = found.get((f"{node.value}_", len(indices) + count)) if indices else None
        if member is None and indices and not count and node.value in self.survey.sequences:
            member = found.get((node.value, len(indices)))
        plain = (
            len(indices) == 1
            and indices[0].kind in ("name", "number")
            and not self.context.is_taken(node.name)
        )
        return (member, indices) if member and (plain or not node.label.isalpha()) else None

    def _is_member(self, node: Node) -> bool:
        worded = node.label.isalpha() and len(node.args) == 1 and node.args[0].kind == "mul"
        return (
            bool(node.args)
            and node.value in self.survey.sequences
            and not (worded and not self.local.keys() & set(node.label))
        )

    def of_name(self, node: Node) -> sp.Expr:
        name, context = node.name, self.context
        name = "e" if name == r"\mathit{e}" and "e" in self.parameters else name
        if name in self.local:
            return self.local[name]
        if defined := self._definition(node, 0):
            return (
                self.moving[name]
                if name in self.moving
                else self.expand(defined[0], [self(index) for index in defined[1]])
            )
        if name in context.random or (
            self.model and name in context.variables and name not in self.parameters and self._is_drawn(name)
        ):
            return self.random_variable(name, [])
        if name in self.parameters:
            return self._parameter(name)
        if (quantity := context.quantity(name)) and quantity != "psi" and name not in self.moving:
            return self.quantity(quantity, [])
        constant = {"pi": sp.pi, "e": sp.E, r"\mathrm{e}": sp.E}.get(name)
        if constant is not None and not (name == "pi" and context.manuscript and "pi" in context.functions):
            return constant
        if name == r"\mathrm{i}":
            raise InputError(
                "Complex numbers are not read. State the claim for the real and the imaginary part."
            )
        for (key, count), definition in context.definitions.items():
            if key == name and not context.manuscript:
                raise InputError(f"{name} takes {count} arguments, and has 0.")
            if key == name and definition.parameters[0] in self.moving and count == 1:
                return self.expand(definition, [self.moving[definition.parameters[0]]])
        if self._is_member(node):
            args = [self(index) for index in node.args]
            random = f"{node.value}_" in self.survey.random
            return (
                self.random_variable(f"{node.value}_", args)
                if random
                else self.unknown_function(f"{node.value}_", args, True)
            )
        if name in self.survey.random:
            return self.random_variable(name, [])
        if self.model and not context.manuscript and name not in _ARGUMENTS and name not in self.moving:
            hint = f" It is not {name.swapcase()}." if name.swapcase() in self.parameters else ""
            self.warnings[name] = (
                f"The model has no symbol {name}, so it stands for any number of its range.{hint}"
            )
        return self.symbol("e" if name == r"\mathit{e}" else name)

    def _is_drawn(self, name: str) -> bool:
        """Whether a name of one of the model's random variables stands for that here."""
        assert self.model is not None
        role = self.context.variables[name]
        return (role == "V" or bool(self.inside_mean)) and (
            role != "N" or self.model.quantities.system.counted
        )

    def _parameter(self, name: str) -> sp.Expr:
        assert self.model is not None
        value = sp.S(self.parameters[name])
        if self.context.quantity(name) and not self.context.manuscript:
            self.warnings[name] = f"{name} is read as the model's own symbol, not as the derived quantity."
        if name in self.moving or name in self.reach:
            return (self.moving | self.reach)[name] if name in self.moving else self.model.settle(value, {})
        if value != symbol(name):
            self.fixed[name] = value
        return self.model.settle(value, {x.name: self.symbol(x.name) for x in value.free_symbols})

    def is_call(self, node: Node, raised: bool = False) -> bool:
        """Whether a name before a bracket is applied to it, and is not a factor."""
        head, group = node.args
        if head.kind == "pow":
            inner = head.args[0]
            return (
                (inner.kind == "name" and len(group.args) > 1)
                or (inner.kind == "name" and self._known_function(inner, 1))
                or (
                    inner.kind == "name"
                    and self.context.manuscript
                    and inner.name not in self.local
                    and group.bare.kind in ("name", "number")
                    and group.value == "()"
                    and not raised
                )
            )
        if head.kind != "name" or len(group.args) > 1:
            return True
        name, survey, context = head.name, self.survey, self.context
        atom = group.bare.kind in ("name", "number", "side") or (is_plain(group) and not raised)
        if name in self.local:
            return context.manuscript and atom and group.bare.kind == "name" and not raised
        if self._known_function(head, 1):
            return atom or not context.manuscript or name not in survey.bare
        constant = (
            context.is_taken(name)
            or name in ("e", "pi")
            or (self.model and name in context.variables and name != "R")
        )
        if constant and not (atom and (context.manuscript or name == "pi")):
            return False
        if name in survey.bare and not (atom and context.manuscript):
            return False
        if atom or name in survey.applied or (name in context.functions and name not in context.constants):
            return True
        if letter_of(head.value) in _OFTEN_FUNCTIONS or name in context.functions:
            first = not context.manuscript or (
                name in context.functions and letter_of(head.value) in _OFTEN_FUNCTIONS
            )
            readings = f"{name} is a function", f"{name} is a factor"
            return self.choose(*(readings if first else readings[::-1])) != first
        self.warnings[f"{name}("] = f"{name}(…) is read as a product."
        return False

    def _known_function(self, head: Node, count: int) -> bool:
        name, context = head.name, self.context
        if self._definition(head, count):
            return True
        if name in self.parameters or (name, 0) in context.definitions:
            return False
        quantity = context.quantity(name) or (
            "rate" if name == "R" and self.model and not context.manuscript else None
        )
        if quantity and self.model:
            return self.model.is_function(quantity)
        spelt = name in (*build.FUNCTIONS, *self.FORMS) and (
            name not in ("gamma", "beta") or head.end - head.start == len(name)
        )
        return spelt or (name, count) in _SPECIAL

    FORMS: ClassVar[Mapping[str, str]] = {}

    def factors(self, node: Node, raised: bool = False) -> tuple[Node, Node] | None:
        """The two factors of h(a + b), or of h(a + b)² with the power on the second."""
        if node.kind == "call":
            return None if self.is_call(node, raised) else (node.args[0], node.args[1])
        if node.kind in ("pow", "plus") or (
            node.kind == "function" and node.value == "factorial" and node.start == node.args[0].start
        ):
            found = self.factors(node.args[0], True)
            return found and (found[0], replace(node, args=(found[1], *node.args[1:])))
        return None

    def __call__(self, node: Node) -> sp.Expr:
        if (
            self.context.phrases
            and node.kind != "name"
            and (quantity := self.context.phrases.get(phrase(node)))
            and self.model
        ):
            return self.quantity(quantity, [])
        factors = self.factors(node)
        return self.multiply([self(each) for each in factors]) if factors else super().__call__(node)

    def of_div(self, node: Node) -> sp.Expr:
        factors = self.factors(node.args[1]) if node.label == "slash" else None
        if factors and self.choose(
            "all that follows the slash divides", "only the first factor after the slash divides"
        ):
            return self.multiply(
                [super().of_div(replace(node, args=(node.args[0], factors[0]))), self(factors[1])]
            )
        return super().of_div(node)

    def of_pow(self, node: Node) -> sp.Expr:
        base, exponent = node.args
        if base.kind == "name" and base.name == "e" and "e" not in self.local and node.label != "plain":
            return self.power(sp.E, self(exponent))  # even where the model has a symbol e
        inner = exponent.args[0] if exponent.kind == "group" and exponent.value == "{}" else None
        if (
            base.kind == "name"
            and inner
            and inner.kind == "group"
            and inner.value == "()"
            and inner.bare.kind in ("name", "number")
        ) and (
            self.context.manuscript
            or self.choose(
                f"{base.name} is raised to a power", f"the bracket marks another quantity than {base.name}"
            )
        ):
            return self.unknown_function(
                f"{base.name}^(·)",
                [self(inner), *map(self, base.args if self._is_member(base) else ())],
                True,
            )
        return super().of_pow(node)

    def of_prime(self, node: Node) -> sp.Expr:
        head = node.args[0]
        if self._known_function(head, 1) and self.model and (quantity := self.context.quantity(head.name)):
            return self.quantity(quantity, [], node.value)
        return self.of_name(replace(head, value=head.value + "'" * node.value))

    def of_right(self, node: Node) -> sp.Expr:
        name = node.args[0]
        if self._known_function(name, 1):
            return self.of_prime(Node("prime", 1, node.args))
        if self.choose("D⁺ is the right derivative", "D⁺ is the positive part of D"):
            return self.multiply([self.of_plus(Node("plus", "", (Node("name", "D"),))), self(name)])
        return self.unknown_function(f"D^+{name.name}", list(self.moving.values()), False)

    def of_call(self, node: Node) -> sp.Expr:
        head, group = node.args
        if head.kind == "name" and head.name in self.FORMS and not self.context.is_taken(head.name):
            return getattr(self, self.FORMS[head.name])(head.name, group.args)
        orders, power, items = [0] * len(group.args), None, list(group.args)
        if head.kind == "pow":
            head, power = head.args
            if power.kind == "group" and power.args[0].kind == "group" and power.args[0].value == "()":
                order, power = self(power), None
                if not order.is_Integer:
                    return self.unknown_part(Node("opaque", "derivative", (node,)))
                orders[0] = int(order)
            elif power.bare.kind != "number":
                return self.unknown_part(Node("opaque", "power of a function", (node,)))
        if head.kind in ("prime", "right"):
            orders[0], head = head.value or 1, head.args[0]
        if head.kind != "name" or any(item.kind in ("given", "dots") for item in items):
            return self.unknown_part(Node("opaque", "function", (node,)))
        whole = self.context.definitions.get((head.value, len(items)))
        if (
            whole and head.label in whole.parameters and not self._definition(head, len(items))
        ):  # U_a is ∂U/∂a
            orders[whole.parameters.index(head.label)] += 1
            head = replace(head, args=(), label="")
        if max(orders) > _MAX_PRIMES:
            raise InputError(f"The limit on the order of a derivative is {_MAX_PRIMES}.")
        value = self._applied(head, items, orders)
        return value if power is None else self.power(value, self(power))

    def _applied(self, head: Node, items: list[Node], orders: list[int]) -> sp.Expr:
        sides = [item for item in items if item.kind == "side"]
        args = [self(item.args[0] if item.kind == "side" else item) for item in items]
        defined = self._definition(head, len(items))
        quantity = self.context.quantity(head.name) or (
            "rate" if head.name == "R" and self.model and not self.context.manuscript else None
        )
        if (
            quantity
            and not defined
            and self._known_function(head, len(items))
            and all(side.value == "+" for side in sides)
        ):
            return self.quantity(quantity, args, orders[0])  # each of these is continuous from the right
        if sides:
            return self.one_sided(head, items, orders)
        start, moved = (
            len(self.needs),
            {
                i: sp.Dummy("t", **{"positive" if evident(args[i]) == {1} else "real": True})
                for i, n in enumerate(orders)
                if n
            },
        )
        count = len(self.model.conditions) if self.model else 0
        value = self._value(head, [moved.get(i, arg) for i, arg in enumerate(args)], defined)
        for i, t in moved.items():
            value = right_derivative(value, t, orders[i], None, jumps=True)
        return self.back(value, {t: args[i] for i, t in moved.items()}, start, count)

    def one_sided(self, head: Node, items: list[Node], orders: list[int]) -> sp.Expr:
        return self.unknown_part(Node("opaque", "limit", (head, *items)))

    def back(self, value: sp.Expr, table: dict[sp.Basic, sp.Expr], needs: int, conditions: int) -> sp.Expr:
        """Put values for dummies, in a result and in what was noted while it was found."""
        self.replace_since(needs, table)
        if self.model:
            self.model.conditions[conditions:] = [put(c, table) for c in self.model.conditions[conditions:]]
        return (
            value.subs(table, simultaneous=True)
            if value.has(sp.Derivative, sp.Subs) and table
            else put(value, table)
        )

    def _value(
        self, head: Node, args: list[sp.Expr], defined: tuple[Definition, list[Node]] | None
    ) -> sp.Expr:
        name = head.name
        if defined:
            return self.expand(defined[0], [*map(self, defined[1]), *args])
        if self._known_function(head, len(args)):
            return self.function(
                name
                if head.end - head.start == len(name) and name != "Gamma"
                else _SPECIAL.get((name, len(args)), name),
                args,
            )
        counts = [count for key, count in self.context.definitions if key == name and count]
        if counts and not self.context.manuscript:
            raise InputError(f"{name} takes {counts[0]} arguments, and has {len(args)}.")
        if (
            len(name) > 3
            and name.isalpha()
            and head.end - head.start == len(name)
            and not self.context.manuscript
            and name.islower()
        ):
            error = unknown("function", name, [*build.FUNCTIONS, *self.context.aliases])
            if "Did you mean" in str(error) or name not in (*_OFTEN_FUNCTIONS, "theta"):
                raise InputError(f"{error} For a product, write {name}*(…).")
        if self._is_member(head):
            name, args = f"{head.value}_", [*map(self, head.args), *args]
        random = name in self.survey.random or head.name in self.survey.random
        return self.random_variable(f"{name}()", args) if random else self.unknown_function(name, args, False)
