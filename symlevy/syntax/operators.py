"""Operators that bind a variable or take a mean: sums, integrals, limits, derivatives, E, P and Var."""

import itertools
from collections.abc import Callable
from dataclasses import replace

from symlevy.syntax.grammar import ARROWS
from symlevy.syntax.operands import BRACKETS, Operands
from symlevy.syntax.tokens import Token
from symlevy.syntax.tree import USUAL, Node

_RANGED = {r"\sum": "sum", r"\prod": "product"}
_EXTREMA = (
    "min",
    "max",
    "sup",
    "inf",
    "argmin",
    "argmax",
    "arg",
    "limsup",
    "liminf",
    "bigcup",
    "bigcap",
    "esssup",
)
_RANDOM = {
    "Var": "variance",
    "var": "variance",
    "Cov": "covariance",
    "cov": "covariance",
    "Pr": "chance",
    "Prob": "chance",
}
_IN_FONT = {"E": "mean", "P": "chance", "V": "variance"}
_SPECIAL = {"B": "beta", "M": "hyp1f1", "E": "expint", "I": "betainc_regularized", "root": "real_root"}
_ONE = Node("number", "1")


def _first(node: Node, kind: str) -> Node | None:
    return next((each for each in node.walk() if each.kind == kind), None)


def _without(node: Node, old: Node) -> Node:
    return _ONE if node is old else replace(node, args=tuple(_without(arg, old) for arg in node.args))


def _is_free(variable: Node, node: Node) -> bool:
    if node.kind in ("sum", "product", "integral", "limit") and node.args[0] == variable:
        return False
    return node == variable or (node.kind != "opaque" and any(_is_free(variable, arg) for arg in node.args))


def _reaching(total: Node) -> Node:
    """A sum or a limit may also reach over the terms after it that have its variable."""
    for i, term in enumerate(total.args):
        if term.kind not in ("sum", "limit"):
            continue
        after = total.args[i + 1 :]
        count = max((j + 1 for j, x in enumerate(after) if _is_free(term.args[0], x)), default=0)
        if count and not any(x.kind == term.kind for each in after[:count] for x in each.walk()):
            end = after[count - 1].end
            body = Node("add", "", (term.args[-1], *after[:count]), "", term.args[-1].start, end)
            longer = replace(term, args=(*term.args[:-1], body), end=end)
            said = (
                f"{USUAL}the {term.kind} takes one term|it takes the later terms in {term.args[0].name} too"
            )
            other = replace(total, args=(*total.args[:i], longer, *after[count:]))
            return replace(total, kind="either", value=said, args=(total, other))
    return total


class Parser(Operands):
    variable: Node | None = None  # of the last integral, in which a bracket with limits is evaluated

    def _name_of(self, token: Token) -> str:
        return token.text.lstrip("\\") if token.kind in ("command", "word") and token.font != "it" else ""

    def _random_kind(self) -> str | None:
        token, after = self.next, self.ahead(1)
        if self._name_of(token) in _RANDOM and not self.is_taken(token.text):
            return _RANDOM[self._name_of(token)]
        if token.kind == "letter" and any(
            self.text.startswith(f"{word}", token.position) for word in ("Var", "Cov")
        ):
            return _RANDOM[self.text[token.position : token.position + 3]]
        if token.kind not in ("letter", "word") or token.text not in _IN_FONT or token.font in ("it", "cal"):
            return None
        styled, bracket = token.font not in ("", "plain"), after.text in BRACKETS
        if token.text == "V":
            return "variance" if token.font in ("bb", "sf") and after.text != "_" else None
        if token.text == "P":
            return (
                "chance"
                if (bracket and (styled or self.holds_relation(1))) or (styled and after.text == "_")
                else None
            )
        if self.plain or (token.font == "op" and after.text == "_"):
            return "mean" if self.plain and bracket and not self.is_taken("E") else None
        if (
            not styled
            and self.is_taken("E")
            and (
                self.text[token.end : token.end + 1].isspace()
                or not (bracket or after.text in ("V", r"\tau", r"\tilde"))
            )
        ):
            return None
        start, self.index = self.index, self.index + 1
        try:
            label = self.subscript()[1] if self.accept("_") else ""
            follows = self.starts_factor() or (self.at("|") and not self.bars)
        finally:
            self.index = start
        return (
            "mean"
            if follows
            and (
                styled
                or not label
                or "," in label
                or (len(label) == 1 and not label.isdigit() and self.ahead(3).text == "[")
            )
            else None
        )

    def _is_indicator(self) -> bool:
        token, after = self.next, self.ahead(1)
        if token.text not in ("1", "I", r"\chi") and self._name_of(token) not in ("ind", "Ind", "indicator"):
            return False
        if token.kind == "digit" and after.kind == "digit":
            return False
        if after.text == "_":
            certain = token.text == "1" or token.font == "bb"
            return certain or (
                self.ahead(2).text == "{" and (self.holds_relation(2) or self.ahead(3).text in "([")
            )
        return after.text in BRACKETS and self.holds_relation(1) and after.text != "{"

    def _is_differential(self) -> bool:
        token, after = self.next, self.ahead(1)
        named = self.is_letter(after) or after.text in (r"\bar", r"\tilde", r"\hat")
        if self.integrals and token.text == "d" and after.text == "(" and not self.strict:
            return self.ahead(len(self.inside(1)) + 3).kind == "end" or bool(token.font)
        if not (
            self.integrals
            and token.text == "d"
            and token.kind in ("letter", "word")
            and (named or token.font)
        ):
            return False
        if token.font:
            return True
        start, self.index = self.index, self.index + 1
        try:
            name = self.name(after, self.argument().value)
            weight = self.at("(") and (name.value[:1].isupper() or len(name.value) > 1)
            alone = (
                not self.starts_factor()
                or (name.name in tuple("xyzstuvw") and not self.is_taken("d"))
                or self.next.text == "d"
                or self.starts_operator()
            )
            rest = self.tokens[self.index :]
            later = any(a.text == "d" and self.is_letter(b) for a, b in itertools.pairwise(rest))
            return alone or weight or not later
        finally:
            self.index = start

    def starts_operator(self) -> bool:
        named = self.at(*_RANGED, r"\int", r"\iint", r"\lim") or self._name_of(self.next) in (
            *_EXTREMA,
            "lim",
        )
        return named or self._random_kind() is not None or (self.next.text == "d" and self._is_differential())

    def operator(self) -> Node | None:
        token, name = self.next, self._name_of(self.next)
        if kind := self._random_kind():
            return self._random(kind)
        if self._is_indicator():
            return self._indicator(self.take())
        if self.plain:
            return None
        if self._is_differential():
            self.take()
            what = (
                self.name(self.next, self.argument().value) if not self.at(*BRACKETS) else self.group().bare
            )
            return self.node(
                token,
                "differential",
                "",
                self.node(what, "call", "", what, self.group())
                if self.at("(")
                and what.kind == "name"
                and not (what.value.islower() and len(what.value) == 1)
                else what,
            )
        if self.accept(*_RANGED):
            return self._ranged(token)
        if self.accept(r"\int", r"\iint"):
            return self._integral(token)
        if name == "lim":
            return self._limit(self.take())
        if name in _EXTREMA and token.kind != "letter":
            return self._extremum(self.take(), name)
        if token.font == "op" and name in _SPECIAL:
            self.take()
            index = [self.argument()] if self.accept("_") else []
            return self.node(token, "function", _SPECIAL[name], *index, *self._arguments())
        if token.text in ("O", "o") and self.ahead(1).text == "(" and not self.is_taken(token.text):
            return self.node(self.take(), "order", token.text, self.group()) if token.kind != "text" else None
        return self._derivative()

    def _arguments(self) -> tuple[Node, ...]:
        if not self.at(*BRACKETS):
            raise self.refuse("Expected the arguments, in brackets.")
        return self.group().args

    def _random(self, kind: str) -> Node:
        token = self.take()
        self.index += 2 * (token.kind == "letter" and kind in ("variance", "covariance"))
        label = self.subscript()[1] if self.accept("_") else ""
        while (
            self.at("{")
            and self.ahead(1).text in ("[", "(")
            and self.inside()[-1:]
            and self.ahead(len(self.inside())).text in ("]", ")")
            and len(self.inside(1)) + 2 == len(self.inside())
        ):
            close = self.index + len(self.inside()) + 1
            del self.tokens[close], self.tokens[self.index]
        if not self.at("(", "[", r"\{"):  # E takes the factors that follow, up to the next operator
            ends = (r"\sum", r"\int", r"\prod")
            factors = self.juxtaposed(lambda: self.at(*ends) or not self.starts_operator())
            return self.node(token, kind, "bare", self.times(factors), label=label)
        group = self.group(chance=True)
        whole = self.node(token, kind, "", *group.args, label=label)
        capitals = {x.value for x in group.walk() if x.kind == "name" and x.value.isupper()}
        following = {each.text for each, _ in self.inside()} if self.at("(") and not self.plain else set()
        if (
            kind == "mean"
            and group.value == "()"
            and len(group.args) == 1
            and capitals & following
            and not following & {"E", "P"}
        ):
            more = self.power()
            inside = self.node(token, kind, "", self.times([group, more]), label=label)
            said = "the mean is of both brackets|the mean is of the first bracket"
            return self.node(token, "either", said, inside, self.times([whole, more]))
        if kind != "mean" or len(group.args) > 1 or not self.at("^"):
            return whole
        raised = self.suffixed(group)
        assert raised is not None
        inside = self.node(token, kind, "", raised, label=label)
        outside = replace(raised, args=(whole, *raised.args[1:]), start=whole.start)
        compound, square = group.bare.kind == "add", group.value != "()"
        if raised.kind == "plus" or (compound and not square):
            return inside
        if square and not compound:
            return outside
        return self.node(
            token, "either", "the power is of the mean|the mean is of the power", outside, inside
        )

    def _indicator(self, token: Token) -> Node:
        if self.accept("_"):
            first = self.index
            indices, _ = self.subscript()
            event = (
                indices[0]
                if len(indices) == 1
                else self.node(token, "and", "", *indices)
                if indices
                else self.node(token, "opaque", self.spelling(first))
            )
        else:
            event = self.group()
        if not event.is_logical and self.at("(") and event.bare.kind in ("group", "name"):
            point = self.group().bare
            event = self.node(token, "relation", (r"\in",), point, event.bare)
        return self.node(token, "indicator", "", event)

    def _scripts(self) -> tuple[Node | None, Node | None]:
        """What stands below and above an operator, in either order."""
        found: dict[str, Node] = {}
        integrals, self.integrals = self.integrals, 0
        while (token := self.accept("_", "^")) and token.text not in found:
            found[token.text] = (
                self.argument(last=False) if token.text == "_" or self.at("{") else self.argument()
            )
        self.integrals = integrals
        return found.get("_"), found.get("^")

    def _body(self) -> Node:
        with self.nested():
            return self.product()

    def _ranged(self, token: Token) -> Node:
        first = self.index - 1
        below, above = self._scripts()
        head, below = self.spelling(first), below and below.bare
        body, kind = self._body(), _RANGED[token.text]
        signs, sides = (
            (below.value, list(below.args)) if below and below.kind == "relation" else (tuple[str, ...](), [])
        )

        def moved(node: Node, sign: str, step: str) -> Node:
            return node if sign != "<" and sign != ">" else Node("add", "", (node, Node("number", step)))

        if signs in (("=",), (">=",), (">",)) and sides[0].kind == "name" and (above or signs != ("=",)):
            return self.node(
                token, kind, "", sides[0], moved(sides[1], signs[0], "1"), above or Node("infinity"), body
            )
        if len(signs) == 2 and set(signs) <= {"<", "<="} and sides[1].kind == "name" and not above:
            return self.node(
                token,
                kind,
                "",
                sides[1],
                moved(sides[0], signs[0], "1"),
                moved(sides[2], signs[1], "-1"),
                body,
            )
        self.doubt(r"Write a sum as \sum_{j=1}^{n}.", token)
        return self.node(token, "opaque", head, body)

    def _integral(self, token: Token) -> Node:
        first = self.index - 1
        below, above = self._scripts()
        head = self.spelling(first)
        self.integrals += 1
        with self.nested():
            body = self.sum(until=lambda term: _first(term, "differential") is not None)
        self.integrals -= 1
        differential = _first(body, "differential")
        if differential is None:
            raise self.refuse("This integral has no differential. End it with one, such as dx.", token)
        what, region = differential.args[0], below.bare if below else None
        if any(each.kind == "pow" and each.args[0] is differential for each in body.walk()):
            raise self.refuse(
                "It is unclear what a power of a differential means. Change the variable.", token
            )
        if region and not above and region.kind == "group" and len(region.args) == 2:
            below, above = region.args
        measure = next(
            (
                each
                for each in body.walk()
                if each.kind == "call" and any(x is differential for x in each.args[1].args)
            ),
            None,
        )
        if measure is not None or what.kind == "call":  # ν(dx) or dF(x)
            owner = measure or what
            variable = what if measure else what.args[1].bare
            weight = Node(
                "opaque", f"measure {owner.args[0].name}", (variable,), start=owner.start, end=owner.end
            )
            body = self.times([_without(body, measure or differential), weight])
        else:
            variable, body = what, _without(body, differential)
        self.variable = variable
        if token.text == r"\int" and below and above and variable.kind == "name":
            return self.node(token, "integral", "", variable, below, above, body)
        self.doubt(r"Write an integral as \int_a^b f(x)\,dx.", token)
        return self.node(token, "opaque", f"{head} d{variable.name}", body)

    def _limit(self, token: Token) -> Node:
        first = self.index - 1
        below = self._scripts()[0]
        head, below = self.spelling(first), below and below.bare
        body = self._body()
        if not (
            below and below.kind == "relation" and below.value[0] in ARROWS and below.args[0].kind == "name"
        ):
            self.doubt(r"Write a limit as \lim_{x \to 0}.", token)
            return self.node(token, "opaque", head, body)
        point, side = approach(below)
        return self.node(token, "limit", side, below.args[0], point, body)

    def _extremum(self, token: Token, name: str) -> Node:
        first = self.index - 1
        if name == "arg" and self._name_of(self.next) in ("min", "max"):
            name += self._name_of(self.take())
        below = self._scripts()[0]
        head = self.spelling(first)
        self.accept(":")
        if (
            below is None
            and name in ("min", "max")
            and self.at(*BRACKETS)
            and any(t.text == "," and d == 1 for t, d in self.inside())
        ):
            return self.node(token, "function", name.capitalize(), *self.group().args)
        return self.node(token, "opaque", head, *([] if self.next.kind == "end" else [self._body()]))

    def _differentials(self, tokens: list[Token]) -> list[Node] | None:
        """The variables and orders of ∂x²∂y, if that is all that these tokens are."""
        parser, found = Parser(self.text, tokens, False, self.is_taken, False), list[Node]()
        while parser.next.text in ("d", r"\partial") and parser.is_letter(parser.ahead(1)):
            parser.take()
            found += [
                parser.name(parser.next, parser.argument().value),
                parser.argument() if parser.accept("^") else _ONE,
            ]
        return (
            found
            if found and parser.next.kind == "end" and all(x.kind == "name" for x in found[::2])
            else None
        )

    def _derivative(self) -> Node | None:
        token = self.next
        if token.text == "D" and self.ahead(1).text == "^" and not self.is_taken("D"):
            start, self.index = self.index, self.index + 1
            if self.superscript("+") and self.is_letter(self.next):
                return self.node(token, "right", "", self.name(self.next, self.argument().value))
            self.index = start
        if (
            token.text in ("d", r"\partial")
            and [self.ahead(i).text for i in (1, 2)] == ["/", token.text]
            and self.is_letter(self.ahead(3))
        ):
            self.index += 3
            variable = self.name(self.next, self.argument().value)
            return self._differentiated(token, variable, _ONE)
        if self.at(r"\partial") and self.ahead(1).text == "_":
            self.index += 2
            variable = self.argument().bare
            order = self.argument() if self.accept("^") else _ONE
            return self._differentiated(token, variable, order)
        if not (
            self.at(r"\frac") and self.ahead(1).text == "{" and self.ahead(2).text in ("d", r"\partial")
        ) and not (self.at(r"\frac") and self.ahead(1).text in ("d", r"\partial")):
            return None
        braced = self.ahead(1).text == "{"
        top = len(self.inside(1)) + 2 if braced else 1
        if self.ahead(top + 1).text != "{" or not (
            variables := self._differentials([t for t, _ in self.inside(top + 1)])
        ):
            return None
        end, self.index = self.index + top + len(self.inside(top + 1)) + 3, self.index + 2 + braced
        integrals, self.integrals = self.integrals, 0
        if self.accept("^"):
            self.argument()
        body = None if not braced or self.at("}") else self.expression()
        if braced:
            self.expect("}")
        self.index, self.integrals = end, integrals
        if body is not None and body.kind == "name" and self.at("(") and self.ahead(2).text == ")":
            at = self.group()
            return self.node(
                token, "at", "", self.node(token, "derivative", "", body, *variables), variables[0], at.bare
            )
        if body is None:
            return self._differentiated(token, *variables)
        return self.node(token, "derivative", "", body, *variables)

    def _differentiated(self, token: Token, *variables: Node) -> Node:
        """The derivative of what follows. A point that is given after it is put in last."""
        with self.nested():
            body = super().product()
        if body.kind == "at":
            slope = self.node(token, "derivative", "", body.args[0], *variables)
            return self.node(token, "at", "", slope, *body.args[1:])
        whole = self.node(token, "derivative", "", body, *variables)
        first, *rest = body.args if body.kind == "mul" else [body]
        if first.kind != "group" or first.value == "{}" or not any(variables[0] in x.walk() for x in rest):
            return whole
        short = self.times([self.node(token, "derivative", "", first, *variables), *rest])
        said = "the derivative is of all the factors|the derivative is of the first bracket"
        return self.node(token, "either", said, whole, short)

    def suffixed(self, base: Node) -> Node | None:
        bar = self._at_bar()
        if self.plain or not (bar or (base.kind in ("group", "opaque", "call", "function") and self.at("_"))):
            return super().suffixed(base)
        if bar:
            return self.evaluated(base) if base.kind == "group" and base.value == "{}" else None
        return self.evaluated(base)

    def _at_bar(self) -> bool:
        """Whether a bar with limits comes next, as in |_{x=0}."""
        scripted = self.at("|", r"\rvert") and self.ahead(1).text in ("_", "^")
        return scripted and not self.bars and self._has_limits(1)

    def _has_limits(self, skip: int) -> bool:
        length = 2 + (len(self.inside(skip + 1)) + 1 if self.ahead(skip + 1).text == "{" else 0)
        return "_" in (self.ahead(skip).text, self.ahead(skip + length).text)

    def product(self) -> Node:
        """A bar with limits reaches back over the whole product."""
        value = super().product()
        if self.plain or not self._at_bar():
            return value
        value = self.evaluated(value)
        with self.nested():
            return self.times([value, self.product()]) if self.accept("*") or self.starts_factor() else value

    def sum(self, until: Callable[[Node], bool] | None = None) -> Node:
        total = super().sum(until)
        terms = [term.args[0] if term.kind == "neg" else term for term in total.args if total.kind == "add"]
        for before, term in itertools.pairwise(terms):
            loose = not any(each.kind in ("at", "integral", "sum") for each in before.walk())
            if term.kind == "at" and term.args[0].kind != "group" and loose and term.args[1] in before.walk():
                self.doubt("It is unclear how far back the bar reaches. Put brackets before it.")
        return total if self.plain or total.kind != "add" else _reaching(total)

    def evaluated(self, body: Node) -> Node:
        """After F(x) or [F(x)]: |_{x=a}, or _a^b."""
        first, bar = self.index, self.accept("|", r"\rvert")
        if self.sequence("_", "+") or self.sequence("_", "{", "+", "}"):
            return self.node(body, "plus", "", body)
        below, above = self._scripts()
        names = {node for node in body.walk() if node.kind == "name" and node.name not in ("e", "pi")}
        ends, variable = list[Node](), self.variable or (names.pop() if len(names) == 1 else None)
        for end in filter(None, (above, below)):
            named = (
                end.bare.kind == "relation" and end.bare.value == ("=",) and end.bare.args[0].kind == "name"
            )
            variable = end.bare.args[0] if named else variable
            ends.append(end.bare.args[1] if named else end)
        stated = below is not None and below.bare.kind == "relation"
        if (
            variable is None
            or not (stated or (len(ends) == 2 and (bar or body.value == "[]")))
            or any(end.is_logical for end in ends)
        ):
            self.doubt(
                "It is unclear what this subscript applies to. Name the variable, as in |_{x=0}.",
                self.tokens[first],
            )
            return self.node(body, "opaque", self.spelling(first), body)
        return self.node(body, "at", "", body, variable, *ends)


def approach(arrow: Node) -> tuple[Node, str]:
    """The point of x → a, and "+", "-" or "" for the side."""
    point, side = arrow.args[1].bare, {r"\downarrow": "+", r"\uparrow": "-"}.get(arrow.value[0], "")
    if point.kind in ("side", "plus"):
        return point.args[0], point.value or "+"
    return point, side
