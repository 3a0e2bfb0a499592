"""Numbers, names, brackets, fractions and known functions, and what binds to them from the right."""

import re
from abc import abstractmethod
from dataclasses import replace

from symlevy.errors import InputError
from symlevy.syntax import build
from symlevy.syntax.grammar import COMPARISONS, Grammar
from symlevy.syntax.names import GREEK, latex_name
from symlevy.syntax.tokens import Token
from symlevy.syntax.tree import USUAL, Node

BRACKETS = {"(": ")", "[": "]", r"\{": r"\}", "{": "}"}
_FENCES = {
    r"\lfloor": (r"\rfloor", "floor"),
    r"\lceil": (r"\rceil", "ceiling"),
    r"\lvert": (r"\rvert", "Abs"),
}
_FENCES |= {"|": ("|", "Abs"), r"\|": (r"\|", "norm"), r"\langle": (r"\rangle", "inner")}
FUNCTIONS = {
    name: name
    for name in ("exp", "log", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh", "erf", "erfc", "Ei", "atan")
}
FUNCTIONS |= {
    "arctan": "atan",
    "cot": "cot",
    "sec": "sec",
    "csc": "csc",
    "coth": "coth",
    "arcsin": "asin",
    "arccos": "acos",
}
_ACCENTS = (
    r"\tilde",
    r"\bar",
    r"\hat",
    r"\check",
    r"\dot",
    r"\ddot",
    r"\vec",
    r"\underline",
    r"\breve",
    r"\mathring",
)
_LETTERS = (
    *GREEK,
    "ell",
    "Pi",
    "varpi",
    "varsigma",
    "varkappa",
    "partial",
    "nabla",
    "emptyset",
    "hbar",
    "top",
    "dagger",
    "det",
    "dim",
)
_SPELT_OUT = re.compile(rf"(?<![\\A-Za-z])({'|'.join([*GREEK, *build.FUNCTIONS, 'pi', 'inf'])})(?![A-Za-z])")
_WORD = re.compile(r"(?<![\\A-Za-z])[a-z]{3,}(?![A-Za-z])")
_STARTERS = {
    *BRACKETS,
    *_FENCES,
    *_ACCENTS,
    r"\frac",
    r"\binom",
    r"\sqrt",
    r"\pi",
    r"\infty",
    r"\dots",
    r"\begin{cases}",
    r"\begin{matrix}",
}
_FONTS = {"bb": "mathbb", "cal": "mathcal", "bf": "mathbf"}
_OTHERWISE = re.compile(r"otherwise|else(where)?|o\.?w\.?", re.I)


def _increments(*sides: Node) -> tuple[Node, ...]:
    """In Δy/Δx or d log y/d log x, the first letter may be no factor, and then does not cancel."""
    pairs = [side.bare.args for side in sides if side.bare.kind in ("mul", "call") and not side.bare.value]
    signs = {pair[0].name for pair in pairs}
    if len(pairs) < 2 or signs not in ({"Delta"}, {"delta"}, {"d"}):
        return sides
    (sign,) = signs

    def marked(side: Node, rest: tuple[Node, ...]) -> Node:
        if sign != "d" and len(rest) == 1 and rest[0].kind == "name":
            return replace(rest[0], value=sign + rest[0].value)
        return replace(side, kind="opaque", value="increment", args=rest)

    said = f"{sign} is a factor|{sign} marks an increment"
    return tuple(
        replace(side, kind="either", value=said, args=(side, marked(side, pair[1:])))
        for side, pair in zip(sides, pairs, strict=True)
    )


class Operands(Grammar):
    bars = 0  # how many |…| are open

    @abstractmethod
    def operator(self) -> Node | None:
        """A sum, an integral, an expectation or one of their kind, if one starts here."""

    @abstractmethod
    def starts_operator(self) -> bool: ...

    def is_letter(self, token: Token) -> bool:
        return token.kind in ("letter", "word") or (token.kind == "command" and token.text[1:] in _LETTERS)

    def starts_factor(self) -> bool:
        token = self.next
        if self.at("|", r"\|"):
            return not self.bars and not self.is_given() and self.ahead(1).text not in ("_", "^")
        known = token.kind != "text" and (
            token.text in _STARTERS or (token.kind == "command" and token.text[1:] in FUNCTIONS)
        )
        return token.kind == "digit" or self.is_letter(token) or known or self.starts_operator()

    def is_given(self) -> bool:
        """Whether the bar that comes next has no partner before its bracket closes."""
        depth = count = 0
        for token in self.tokens[self.index :]:
            depth += (token.text in BRACKETS) - (token.text in BRACKETS.values())
            if depth < 0:
                return count % 2 == 1
            count += depth == 0 and token.text == self.next.text
        return False

    def argument(self, last: bool = True) -> Node:
        token = self.next
        if token.kind == "digit":
            self.take()
            if last and (self.touches("digit") or (self.at(".") and self.ahead(1).kind == "digit")):
                self.doubt("LaTeX takes only one digit here. Put the number in braces.", token)
            return self.node(token, "number", token.text)
        if self.at("{", r"\frac", r"\pi", r"\infty", r"\sqrt"):
            with self.nested():
                return self.atom()
        if self.is_letter(token) or self.at(*_ACCENTS):
            return self.node(token, "name", self._base())
        raise self.refuse("Expected a group in braces here.")

    def _number(self) -> Node:
        token = self.take()
        text = token.text
        while token.kind != "number" and (
            self.touches("digit") or (self.at(".") and "." not in text and self.ahead(1).kind == "digit")
        ):
            text += self.take().text
        if token.kind != "number" and re.match(
            r"[eE][-+]?[0-9]", self.text[self.last.end : self.last.end + 3]
        ):
            self.doubt(r"In LaTeX, write a power of ten as 2 \cdot 10^{-3}.", token)
        while (
            not self.plain
            and [self.ahead(i).text for i in range(3)] == ["{", ",", "}"]
            and self.ahead(3).kind == "digit"
        ):
            raise self.refuse(
                "This comma could be a decimal mark or a thousands mark. Write the number without it."
            )
        return self.node(token, "number", text)

    def items(self, chance: bool = False) -> tuple[list[Node], str]:
        """What stands between two brackets, and the two. What follows a bar becomes one item, `given`."""
        opener, outer = self.take(), (self.bars, self.in_chance)
        self.bars, self.in_chance, items = 0, chance, list[Node]()
        while not self.at(*BRACKETS.values()) or not items:
            if bar := self.accept("|", r"\mid", r"\rvert", ":") if items else None:
                conditions = [self.formula()]
                while self.accept(",", ";"):
                    conditions.append(self.formula())
                items.append(self.node(bar, "given", "", *conditions))
            elif items and not (separator := self.accept(",", ";", r"\choose", r"\over")):
                break
            elif items and separator and separator.kind == "command":
                kind, name = ("div", "") if separator.text == r"\over" else ("function", "binomial")
                items[-1] = self.node(items[-1], kind, name, items[-1], self.expression())
            else:
                items.append(self._item())
        interval = len(items) == 2 and opener.text in "([" and self.at(")", "]")
        closer = self.take().text if interval else BRACKETS[opener.text]
        if not interval:
            self.expect(closer)
        self.bars, self.in_chance = outer
        return items, opener.text + closer

    def _item(self) -> Node:
        first, token = self.index, self.next
        if self.at("*") and self.ahead(1).text in (")", ",", "]", "|"):  # a placeholder, as in f(·)
            self.take()
            return self.node(token, "opaque", "·")
        parts = [] if token.kind == "text" else [self.formula()]
        while self.next.kind == "text" or (
            self.index > first and self.last.kind == "text" and self.starts_factor()
        ):
            parts += [] if self.next.kind == "text" and self.take() else [self.formula()]
        words = any(
            each.kind == "text" and each.text not in ("and", "or")
            for each in self.tokens[first : self.index]
            if len(parts) != 1 or each is self.last or each is token
        )
        return (
            self.node(token, "opaque", self.spelling(first), *parts) if words or len(parts) != 1 else parts[0]
        )

    def group(self, chance: bool = False) -> Node:
        token = self.next
        items, brackets = self.items(chance)
        return self.node(token, "group", brackets, *items)

    def atom(self) -> Node:
        token = self.next
        if (found := self.operator()) is not None:
            return found
        if token.kind in ("digit", "number") or (self.at(".") and self.ahead(1).kind == "digit"):
            return self._number()
        if self.at(*BRACKETS):
            group = self.group()
            return group.bare if group.value == "{}" and group.bare.kind == "name" else group
        if self.accept(*_FENCES):
            return self._fenced(token)
        if self.accept(r"\frac", r"\binom"):
            top, bottom = self.argument(last=False), self.argument()
            if token.text == r"\frac" and not (top.bare.args and self.is_taken(top.bare.args[0].name)):
                top, bottom = _increments(top, bottom)
            return self.node(
                token, *(("div", "") if token.text == r"\frac" else ("function", "binomial")), top, bottom
            )
        if self.accept(r"\sqrt"):
            order = self.group() if self.at("[") else Node("number", "2")
            return self.node(token, "function", "root", self.argument(), order)
        if self.accept(r"\pi", r"\infty", r"\dots"):
            return (
                self.name(token, "pi")
                if token.text == r"\pi"
                else self.node(token, "dots" if token.text == r"\dots" else "infinity")
            )
        if self.accept(r"\begin{cases}"):
            return self._cases(token)
        if self.accept(r"\begin{matrix}"):
            return self._matrix(token)
        if (
            not self.plain
            and token.kind in ("command", "word")
            and token.text.lstrip("\\") in FUNCTIONS
            and token.font != "it"
        ):
            return self._function(FUNCTIONS[self.take().text.lstrip("\\")], token)
        if self.is_letter(token) or self.at(*_ACCENTS):
            word = _WORD.match(self.text, token.position) if token.kind == "letter" else None
            if (
                word and self.is_taken(word[0]) and word[0] not in GREEK
            ):  # a name of the model, such as moment
                self.index += len(word[0])
                return self.name(token, word[0])
            if token.kind == "letter" and (word := _SPELT_OUT.match(self.text, token.position)):
                self.doubt(f"In LaTeX this is a product of letters. Write \\{word[0]}.", token)
            return self.name(token, self._base())
        if token.kind == "text":
            raise self.refuse("Text cannot stand in a formula. Give conditions separately.")
        if token.kind == "command" and token.text not in (r"\rfloor", r"\rceil", r"\rvert"):
            raise self.refuse(f"symlevy does not read {token.text[:30]} here. Write the formula without it.")
        raise self.refuse("Expected a number, a name or a bracket here.")

    def _fenced(self, token: Token) -> Node:
        close, name = _FENCES[token.text]
        bars, self.bars = self.bars, int(close == token.text)
        items = [self.expression()]
        while name == "inner" and self.accept(","):
            items.append(self.expression())
        self.bars = bars
        if not (name == "Abs" and self.accept("|", r"\rvert")):
            self.expect(close)
        return self.node(token, "opaque" if name in ("norm", "inner") else "function", name, *items)

    def _base(self) -> str:
        """A letter or a word, with its accent and its font."""
        token = self.take()
        if token.text in _ACCENTS:
            first = self.index
            inner = self.argument().bare
            inside = latex_name(inner.name) if inner.kind == "name" else self.spelling(first)[1:-1]
            return f"{token.text}{{{inside}}}"
        if token.font in _FONTS:
            return f"\\{_FONTS[token.font]}{{{token.text}}}"
        name = token.text if token.text == r"\partial" else token.text.lstrip("\\")
        return {("e", "it"): r"\mathit{e}", ("e", "rm"): r"\mathrm{e}", ("i", "rm"): r"\mathrm{i}"}.get(
            (name, token.font), name
        )

    def subscript(self) -> tuple[tuple[Node, ...], str]:
        """After _: the indices, if they are formulas, and their text."""
        first = self.index
        if not self.at("{"):
            token = self.next
            indices: tuple[Node, ...] = (
                (self.node(self.take(), "opaque", token.text),)
                if self.at("+", "-", "*")
                else (self.argument(last=False),)
            )
            if token.kind == "digit" and self.touches("digit"):
                self.doubt("LaTeX takes only one digit here. Put the subscript in braces.", token)
            parts = self.tokens[first : self.index]
        else:
            parts = [token for token, _ in self.inside()]
            state = self.bars, self.in_chance, self.integrals, self.strict
            self.integrals, self.strict = 0, False
            try:
                indices = tuple(self.items()[0])
            except InputError:
                indices, self.index = (), min(first + len(parts) + 1, len(self.tokens) - 1)
                self.expect("}")
            self.bars, self.in_chance, self.integrals, self.strict = state
        simple = all(
            p.kind in ("letter", "digit", "word") or p.text[1:] in (*GREEK, "min", "max") for p in parts
        )
        words = [
            p.text.lstrip("\\") if simple else f"{p.text} " if p.kind == "command" else p.text for p in parts
        ]
        return indices, "".join(words).strip()

    def name(self, token: Token, base: str) -> Node:
        indices, label, primes = tuple[Node, ...](), "", 0
        if self.plain and (parts := re.fullmatch(r"([^_]+)_([a-z]|[0-9]+)", base)):
            base, label = parts.groups()
            indices = (self.node(token, "number" if label.isdigit() else "name", label),)
        while True:
            if not label and self.accept("_"):
                indices, label = self.subscript()
            elif self.accept("'") or self.superscript(r"\prime"):
                primes += 1
            elif self.sequence("^", "{", r"\prime"):
                primes += 1 + len(list(iter(lambda: self.accept(r"\prime"), None)))
                self.expect("}")
            elif self.superscript("*"):
                base += "^*"
            elif self.superscript(r"\dagger"):
                base += r"^\dagger"
            elif base.startswith(r"\tilde") and self.superscript(r"\tau"):
                base += r"^\tau"
            elif not label and self.at("^") and self._subscript_follows():
                indices, label = self._subscript_first()
            else:
                break
        name = self.node(token, "name", base, *indices, label=label)
        return self.node(token, "prime", primes, name) if primes else name

    def _subscript_follows(self) -> bool:
        length = 2 + (len(self.inside(1)) + 1 if self.ahead(1).text == "{" else 0)
        return not self.plain and self.ahead(length).text == "_"

    def _subscript_first(self) -> tuple[tuple[Node, ...], str]:
        """x^2_i is x_i^2, so the subscript is taken out of the way."""
        power = self.index
        self.index += 3 + (len(self.inside(1)) + 1 if self.ahead(1).text == "{" else 0)
        mark, found = self.index - 1, self.subscript()
        self.tokens[power : self.index] = [*self.tokens[mark : self.index], *self.tokens[power:mark]]
        self.index = power + self.index - mark
        return found

    def _function(self, name: str, token: Token) -> Node:
        base = self.argument() if name == "log" and self.accept("_") else None
        power = self.argument() if self.accept("^") else None
        if power is not None and power.bare.kind == "neg":
            raise self.refuse(
                f"This could be the inverse of {name} or its reciprocal. Write it another way.", token
            )
        if self.at("(", "[", r"\{") or (self.at("{") and self.ahead(len(self.inside()) + 2).text != "^"):
            value = self.node(token, "function", name, group := self.group())
            if (
                name in ("log", "ln")
                and base is power is None
                and group.value == "()"
                and group.bare.kind == "add"
            ):
                return self._logarithm(value, group)
        else:
            factors = self.juxtaposed(
                lambda: self.next.text.lstrip("\\") not in FUNCTIONS and not self.starts_operator()
            )
            value = self.node(token, "function", name, self.times(factors))
            angle = name in ("sin", "cos", "tan") and [each.kind for each in factors] == ["number", "name"]
            if (factors[1:] and not angle) or self.at("/"):
                self.doubt(f"It is unclear how far {name} reaches. Put its argument in brackets.", token)
            if factors[1:] and not angle:
                short = self.times([self.node(token, "function", name, factors[0]), *factors[1:]])
                value = self.node(
                    token, "either", f"{name} takes all the factors|{name} takes one factor", value, short
                )
        if base is not None:
            value = self.node(token, "div", "", value, Node("function", "log", (base,)))
        return value if power is None else self.node(token, "pow", "", value, power)

    def _logarithm(self, value: Node, group: Node) -> Node:
        """log(1 − p)^n and log(a + b)(a − b) are often written for the logarithm of all of it."""
        if self.at("^") and (inside := self.suffixed(group)) is not None:
            outside = replace(inside, args=(value, *inside.args[1:]), start=value.start)
        elif self.at("("):
            more = self.power()
            inside, outside = self.times([group, more]), self.times([value, more])
        else:
            return value
        said = f"{USUAL}the logarithm is of its bracket|it is also of what follows the bracket"
        return self.node(value, "either", said, outside, self.node(value, "function", value.value, inside))

    def _join_broken_cases(self) -> None:
        """A row with no condition runs on, if the next starts with an operator."""
        kept, rest, aligned = self.tokens[: self.index], self.tokens[self.index :], False
        i = 0
        while i < len(rest) and rest[i].text != r"\end{cases}":
            after = next((j for j in range(i + 1, len(rest)) if rest[j].text != r"\quad"), i)
            if (
                rest[i].text == "\\\\"
                and not aligned
                and rest[after].text in ("+", "-", "*", r"\times", r"\cdot")
            ):
                i = after
            aligned = rest[i].text == "&" or rest[i].kind == "text" or (aligned and rest[i].text != "\\\\")
            kept.append(rest[i])
            i += 1
        self.tokens = kept + rest[i:]

    def _cases(self, token: Token) -> Node:
        self._join_broken_cases()
        parts, outer, self.bars = list[Node](), self.bars, 0
        while not self.accept(r"\end{cases}"):
            if self.accept("\\\\", "&", r"\quad", ",", ".", ";"):
                continue
            parts.append(self.formula())
            while self.accept(",", ".", ";", ":", "&", r"\quad"):
                pass
            first, conditions = self.index, list[Node]()
            while not self.at("\\\\", r"\end{cases}"):
                if self.next.kind == "text" or self.at(",", ".", ";", "&", r"\quad", r"\forall"):
                    self.take()
                else:
                    conditions.append(self.formula())
            words = [each.text for each in self.tokens[first : self.index] if each.kind == "text"]
            known = all(word.lower() in ("if", "for", "when", "and", "or") for word in words)
            if words and _OTHERWISE.fullmatch(words[0]) and not conditions:
                parts.append(self.node(token, "true"))
            elif conditions and known and all(each.is_logical for each in conditions):
                parts.append(self.node(conditions[0], "and", "", *conditions))
            else:
                self.doubt("Expected a relation, such as x > 1.", self.tokens[first])
                parts.append(self.node(token, "opaque", self.spelling(first), *conditions))
        self.bars = outer
        if not parts:
            raise self.refuse("These cases are empty.", token)
        return self.node(token, "cases", "", *parts)

    def _matrix(self, token: Token) -> Node:
        first, cells = self.index, list[Node]()
        while not self.accept(r"\end{matrix}"):
            if not self.accept("\\\\", "&", ",", r"\quad"):
                cells.append(self.expression())
        return self.node(token, "opaque", f"matrix {self.spelling(first)}", *cells)

    def suffixed(self, base: Node) -> Node | None:
        if self.at("!") and not (self.plain and self.ahead(1).text == "="):
            self.take()
            if self.accept("!"):
                return self.node(base, "opaque", "double factorial", base)
            return self.node(base, "function", "factorial", base)
        if not self.plain and base.kind != "pow" and self.superscript("+"):
            return self.node(base, "plus", "", base)
        if not self.plain and base.kind != "pow" and self.superscript("-"):
            if self.last.text == "-" and self.starts_factor():
                self.doubt("In LaTeX an exponent of several characters needs braces, as in e^{-x}.")
            return self.node(base, "plus", "-", base)
        if not self.plain and self.superscript(r"\top", "*", r"\dagger", r"\prime"):
            return self.node(base, "opaque", self.tokens[self.index - 1 - (self.last.text == "}")].text, base)
        if not self.plain and self.sequence("^", "{", "*"):  # a convolution power
            times = self.expression()
            self.expect("}")
            return self.node(base, "opaque", "convolution", base, times)
        if self.accept("^"):
            return self.raised(base)
        if base.kind in ("group", "call") and self.accept("'"):
            return self.node(base, "opaque", "'", base)
        head = base.args[0] if base.kind in ("pow", "opaque") and base.args else base
        named = head.kind in ("name", "prime", "right") or (base.kind == "opaque" and base.value == "'")
        if named and self.at("(", "[") and not (self.plain and base.kind == "pow"):
            return self.node(base, "call", "", base, self.group())
        return self._one_sided(base)

    def _one_sided(self, base: Node) -> Node | None:
        """0+ at the end of an argument."""
        if self.at("+", "-") and self.ahead(1).text in (")", "}") and base.kind in ("number", "name"):
            return self.node(base, "side", self.take().text, base)
        return None

    def holds_relation(self, skip: int = 0) -> bool:
        return any(
            token.text in (*COMPARISONS, r"\in", r"\notin", r"\cap", r"\cup")
            for token, _ in self.inside(skip)
        )
