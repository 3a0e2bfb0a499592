"""A strict reader of LaTeX as papers have it. What could be read in two ways is refused."""

import re
from collections.abc import Callable
from typing import Any

import sympy as sp

from symlevy.errors import InputError
from symlevy.syntax import build
from symlevy.syntax.names import GREEK
from symlevy.syntax.reader import Reader, Scope, Token, all_of
from symlevy.syntax.tex_tokens import tokens

_RELATIONS = {"=": "==", **{sign: sign for sign in ("!=", "<", "<=", ">", ">=")}}
_BRACKETS = {"(": ")", "[": "]", r"\{": r"\}", "{": "}"}
_FENCES = {
    r"\lfloor": (r"\rfloor", "floor"),
    r"\lceil": (r"\rceil", "ceiling"),
    r"\lvert": (r"\rvert", "Abs"),
    "|": ("|", "Abs"),
}
_COMMANDS = {
    f"\\{name}": name
    for name in ("exp", "log", "ln", "min", "max", "sin", "cos", "tan", "sinh", "cosh", "tanh")
}
_COMMANDS[r"\arctan"] = "atan"
_OPERATORS = {
    "B": "beta",
    "M": "hyp1f1",
    **{name: name for name in ("erf", "erfc", "Ei", "atan", *_COMMANDS.values())},
}
_OPENERS = {
    *_BRACKETS,
    *_FENCES,
    r"\frac",
    r"\binom",
    r"\sqrt",
    r"\sum",
    r"\pi",
    r"\infty",
    r"\tilde",
    r"\begin{cases}",
}
_JOINING_WORDS = ("and", "or", "if", "for", "for all", "when", "where", "otherwise", "else")
_WORDS = re.compile(rf"(?<![\\A-Za-z])({'|'.join([*GREEK, *build.FUNCTIONS, 'pi', 'inf'])})(?![A-Za-z])")
_TILDES = {"Z": "lst_off", "Y": "lst_on", "W": "lst"}
_MAX_DEGREE = 200


def _content(token: Token) -> str:
    """The text inside \\text{…} and its kind."""
    if token.kind != "word":
        return ""
    _, brace, inside = token.text.partition("{")
    return inside[:-1].replace("\\_", "_").strip(" ,") if brace else token.text[-1]


def _root(index: sp.Expr, polynomial: sp.Expr) -> sp.Expr:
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


class _LatexReader(Reader):
    _bars = 0  # how many |…| are open

    def word(self, *words: str) -> bool:
        found = self.next.kind == "word" and _content(self.next) in words
        self.index += found
        return found

    def _touches(self, kind: str) -> bool:
        """Whether the next token is of this kind, with no space before it."""
        before = self.tokens[self.index - 1]
        return self.next.kind == kind and self.next.position == before.position + len(before.text)

    def condition(self) -> Any:
        options = [self._conjunction()]
        while self.word("or"):
            options.append(self._conjunction())
        return options[0] if len(options) == 1 else sp.Or(*map(self.logical, options), evaluate=False)

    def _conjunction(self) -> Any:
        parts = self._comparison()
        while self.word("and"):
            parts += self._comparison()
        return parts[0] if len(parts) == 1 else all_of(list(map(self.logical, parts)))

    def _comparison(self) -> list[Any]:
        if self.next.text == "(" and self._inside(lambda token: token.text in _RELATIONS, nested=True):
            with self.nested():
                self.take()
                inner = self.condition()
                self.expect(")")
            return [inner]
        return self.chain(self._sum, _RELATIONS)

    def logical(self, value: Any) -> Any:
        if isinstance(value, sp.Expr):
            raise self.refuse("Expected a relation, such as x > 1.")
        return value

    def _inside(self, wanted: Callable[[Token], bool], nested: bool = False) -> bool:
        """Whether the bracket that comes next holds such a token, outside any cases."""
        depth = cases = 0
        for token in self.tokens[self.index :]:
            depth += (token.text in _BRACKETS) - (token.text in _BRACKETS.values())
            cases += (token.text == r"\begin{cases}") - (token.text == r"\end{cases}")
            if depth <= 0 or token.text == r"\sum":
                return False
            if (nested or depth == 1) and not cases and wanted(token):
                return True
        return False

    def _sum(self) -> sp.Expr:
        with self.nested():
            first, terms = self.next, list[sp.Expr]()
            while (token := self.accept("+", "-")) or not terms:
                term = self._product()
                terms.append(-term if token and token.text == "-" else term)
            lattice = self.next if self.next.text in (r"\wedge", r"\vee") else None
            if lattice is None:
                return self.at(first, build.product, [sp.Add(*terms)])
            simple = len(terms) == 1 and first.text != "-"
            while self.accept(lattice.text):
                terms.append(self._product())
            if not simple or self.next.text in ("+", "-", r"\wedge", r"\vee"):
                raise self.refuse(f"It is unclear how far {lattice.text} reaches. Add brackets.", lattice)
            return self.at(lattice, build.call, "Min" if lattice.text == r"\wedge" else "Max", terms)

    def _starts_factor(self) -> bool:
        token = self.next
        if token.kind == "word":
            return _content(token) not in _JOINING_WORDS
        if token.text == "|":
            return not self._bars
        return (
            token.kind in ("digit", "letter")
            or token.text in _OPENERS
            or token.text in _COMMANDS
            or token.text[1:] in GREEK
        )

    def _product(self) -> sp.Expr:
        first, factors, divided = self.next, [self._power()], False
        while True:
            before = self.tokens[self.index - 1]
            if token := self.accept("*", "/"):
                factor = -self._power() if self.accept("-") else self._power()
                divided = token.text == "/"
                factors.append(self.at(token, build.power, factor, sp.S.NegativeOne) if divided else factor)
            elif not self._starts_factor():
                return self.at(first, build.product, factors)
            elif divided:
                raise self.refuse(r"Is this factor above or below the slash? Use \frac, or brackets.")
            elif self.next.kind == "digit" and (
                before.kind == "digit" or (before.kind == "letter" and self._touches("digit"))
            ):
                raise self.refuse(r"Write a subscript as K_1, and a product with a number as K \cdot 1.")
            else:
                token = self.next
                factors.append(self._power())
                if (
                    before.kind == "digit"
                    and token.text == r"\frac"
                    and all(f.is_Rational for f in factors[-2:])
                ):
                    raise self.refuse(
                        r"This could be a mixed number. Write a sum, or a product with \cdot.", token
                    )

    def _argument(self, last: bool = True) -> sp.Expr:
        """What ^ or \\frac takes: a group, or one token."""
        token = self.next
        if token.text == "{":
            return self._atom()
        if token.kind == "digit":
            self.take()
            if last and (self._touches("digit") or (self.next.text == "." and self.ahead(1).kind == "digit")):
                raise self.refuse("LaTeX takes only one digit here. Put the number in braces.", token)
            return sp.Integer(token.text)
        if token.text in (r"\frac", r"\pi", r"\infty"):
            return self._atom()
        if token.kind == "letter" or token.text[1:] in GREEK:
            return self._named(self.take().text.lstrip("\\"), token)
        raise self.refuse("Expected a group in braces here.")

    def _superscript(self, *texts: str) -> bool:
        """Take ^t or ^{t}, for one of these single tokens."""
        for pattern in [["^", text] for text in texts] + [["^", "{", text, "}"] for text in texts]:
            if [self.ahead(i).text for i in range(len(pattern))] == pattern:
                self.index += len(pattern)
                return True
        return False

    def _power(self) -> sp.Expr:
        with self.nested():
            value = self._atom()
            if token := self.accept("!"):
                value = self.at(token, build.call, "factorial", [value])
            token = self.next
            if self._superscript("+"):
                value = self.at(token, build.call, "Max", [value, sp.S.Zero])
            elif self.accept("^"):
                if self.ahead(1).text == "(" and self.ahead(3).text == ")" and value.is_Function:
                    raise self.refuse("Write a derivative with primes, as in G''(x).", token)
                value = self.at(token, build.power, value, self._argument())
            if self.next.text in ("^", "!", "_", "'"):
                raise self.refuse(f"It is unclear what this {self.next.text} applies to. Add brackets.")
            return value

    def _enclosed(self, close: str) -> sp.Expr:
        bars, self._bars = self._bars, int(close == "|")
        value = self._sum()
        self._bars = bars
        self.expect(close)
        return value

    def _atom(self) -> sp.Expr:
        token = self.take()
        text = token.text
        if token.kind == "digit" or (text == "." and self._touches("digit")):
            while self._touches("digit") or (
                self.next.text == "." and "." not in text and self.ahead(1).kind == "digit"
            ):
                text += self.take().text
            if re.match(r"[eE][-+]?[0-9]", self.text[token.position + len(text) :]):
                raise self.refuse(r"In LaTeX, write a power of ten as 2 \cdot 10^{-3}.", token)
            return sp.Rational(*self.at(token, build.decimal_ratio, text))
        if text in _BRACKETS:
            return self._enclosed(_BRACKETS[text])
        if text in _FENCES:
            return self.at(token, build.call, _FENCES[text][1], [self._enclosed(_FENCES[text][0])])
        if text in (r"\frac", r"\binom"):
            with self.nested():
                top, bottom = self._argument(last=False), self._argument()
            if text == r"\binom":
                return self.at(token, build.call, "binomial", [top, bottom])
            if re.match(
                r"\\[dt]?frac\s*\{\s*(d|\\mathrm\{d\})[^{}]*\}\s*\{\s*\1\s*(\\lambda|\\alpha|[xtv])\s*\}",
                self.text[token.position :],
            ):
                raise self.refuse("Write a derivative with primes, as in G'(x).", token)
            return self.at(token, build.product, [top, self.at(token, build.power, bottom, sp.S.NegativeOne)])
        if text == r"\sqrt":
            order = self._enclosed("]") if self.accept("[") else sp.S(2)
            return self.at(
                token, build.power, self._argument(), self.at(token, build.power, order, sp.S.NegativeOne)
            )
        if text in (r"\pi", r"\infty"):
            return sp.pi if text == r"\pi" else sp.oo
        if text == r"\sum":
            return self._summation(token)
        if text == r"\begin{cases}":
            return self._cases(token)
        if text in _COMMANDS:
            return self._function(_COMMANDS[text], token)
        if token.kind in ("letter", "word") or text[1:] in GREEK or text == r"\tilde":
            return self._name(token)
        if token.kind == "command" and text not in (r"\rfloor", r"\rceil", r"\rvert", r"\}"):
            raise self.refuse(f"symlevy does not read {text[:30]} here. Write the formula without it.", token)
        raise self.refuse("Expected a number, a name or a bracket here.", token)

    def _arguments(self) -> list[sp.Expr]:
        if self.next.text not in _BRACKETS:
            raise self.refuse("Expected the arguments, in brackets.")
        close, bars, self._bars = _BRACKETS[self.take().text], self._bars, 0
        args = [self._sum()]
        while self.accept(","):
            args.append(self._sum())
        self.expect(close)
        self._bars = bars
        return args

    def _function(self, name: str, token: Token) -> sp.Expr:
        base = self._argument() if name == "log" and self.accept("_") else None
        if self.next.text in _BRACKETS:
            args = self._arguments()
        else:
            args = [self._power()]
            if (self._starts_factor() and self.next.text not in _COMMANDS) or self.next.text == "/":
                raise self.refuse(
                    f"It is unclear how far {name} reaches. Put its argument in brackets.", token
                )
        value = self.at(token, build.call, name, args)
        return (
            value
            if base is None
            else value
            * self.at(token, build.power, self.at(token, build.call, "log", [base]), sp.S.NegativeOne)
        )

    def _summation(self, token: Token) -> sp.Expr:
        self.expect("_")
        self.expect("{")
        letter = self.take()
        if letter.kind != "letter" and letter.text[1:] not in GREEK:
            raise self.refuse(r"Write a sum as \sum_{j=1}^{n}.", letter)
        name = letter.text.lstrip("\\") + self._subscript()
        self.expect("=")
        low = self._enclosed("}")
        self.expect("^")
        high, outer = self._argument(), self.indices
        self.indices = {**outer, name: sp.Symbol(name, integer=True)}
        body, index, self.indices = self._product(), self.indices[name], outer
        return self.at(token, build.finite_sum, body, index, low, high)

    def _cases(self, token: Token) -> sp.Expr:
        branches = []
        while not self.accept(r"\end{cases}"):
            if self.accept("\\\\"):
                continue
            value = self._sum()
            self.accept(",")
            self.expect("&")
            self.word("if", "for", "when")
            branches.append(
                (value, sp.true if self.word("otherwise", "else") else self.logical(self.condition()))
            )
            self.accept(",", ".", ";")
            if self.next.text != r"\end{cases}":
                self.expect("\\\\")
        return self.at(token, build.cases, branches)

    def _subscript(self) -> str:
        token = self.accept("_")
        if token is None:
            return ""
        parts = [self.take()]
        if parts[0].text == "{":
            parts = []
            while not self.accept("}") and self.next.kind != "end":
                parts.append(self.take())
        elif parts[0].kind == "digit" and self._touches("digit"):
            raise self.refuse("LaTeX takes only one digit here. Put the subscript in braces.", token)
        names = [_content(part) or part.text.lstrip("\\") for part in parts]
        allowed = [
            p.kind in ("letter", "digit", "word") or n in (*GREEK, "min", "max")
            for p, n in zip(parts, names, strict=True)
        ]
        if not (parts and all(allowed) and "".join(names).replace("_", "").isalnum()):
            raise self.refuse("A subscript may hold only letters and digits.", token)
        if len(names) > 1 and set(names) & self.indices.keys():
            raise self.refuse("This subscript mixes the index of the sum with other text.", token)
        return "_" + "".join(names)

    def _tilde(self, token: Token) -> str:
        braced, letter = self.accept("{"), self.take()
        if letter.text not in _TILDES:
            raise self.refuse(r"Only \tilde{Z}, \tilde{Y} and \tilde{W} have a meaning.", token)
        if braced:
            self.expect("}")
        self._superscript(r"\tau")
        return letter.text

    def _expectation(self, token: Token) -> str | None:
        """The name of EV, EV^2, E\\tau, E\\tilde{Z} or E\\tilde{W}, with or without brackets."""
        start, opener = self.index, self.accept("[", "(")
        inner, name = self.take(), None
        if inner.text == "V":
            name = "EV2" if self._superscript("2") else None if self.next.text in ("^", "_") else "EV"
        elif inner.text in (r"\tau", r"\tilde"):
            name = "Etau" if inner.text == r"\tau" else {"Z": "EZ", "W": "mean"}.get(self._tilde(inner))
        if name and (self.accept(_BRACKETS[opener.text]) if opener else self.next.text != "^"):
            if not opener and self.next.text in ("(", "["):
                raise self.refuse(r"Is this bracket inside the expectation? If not, put \cdot before it.")
            return name
        if token.kind == "word" or inner.text in ("V", r"\tau", r"\tilde"):
            raise self.refuse(
                r"The expectations that are read are EV, EV^2, E\tau, E\tilde{Z} and E\tilde{W}.", token
            )
        self.index = start
        return None

    def _operator(self, name: str, token: Token) -> sp.Expr:
        if name in ("E", "I", "root") and self.accept("_"):
            index, args = self._argument(), self._arguments()
            if name == "root":
                return self.at(token, _root, index, args[0] if len(args) == 1 else sp.S.One)
            function, args = (
                ("expint", [index, *args])
                if name == "E"
                else ("betainc_regularized", [*args, sp.S.Zero, index])
            )
            return self.at(token, build.call, function, args)
        if name == "Var" and self.accept(r"\tilde") and self._tilde(token) == "W":
            return self.name_value("variance", token)
        if name in _OPERATORS:
            return self._function(_OPERATORS[name], token)
        return self.at(token, self.scope.call, name, self._arguments(), {}, 0)

    def _named(self, name: str, token: Token) -> sp.Expr:
        # Where the model has a symbol e, only a power of e is the exponential, and \mathit{e} never is.
        free = not self.scope.has(name) or self.next.text == "^" or "mathrm" in token.text
        euler = name == "e" and "mathit" not in token.text and name not in self.indices and free
        return sp.E if euler else self.name_value(name, token)

    def _name(self, token: Token) -> sp.Expr:
        name = _content(token) or token.text.lstrip("\\")
        if token.kind == "letter" and (word := _WORDS.match(self.text, token.position)):
            raise self.refuse(f"In LaTeX this is a product of letters. Write \\{word[0]}.", token)
        if not name.isidentifier() or (token.kind == "word" and not _content(token)):
            raise self.refuse("Text cannot stand in a formula. Give conditions separately.", token)
        spaced = (
            token.kind == "letter" and self.text[token.position + 1 :][:1].isspace() and self.scope.has("E")
        )
        if name == "E" and self.next.text != "_" and not spaced and (mean := self._expectation(token)):
            return self.name_value(mean, token)
        if token.text.startswith(r"\operatorname"):
            return self._operator(name, token)
        name = _TILDES[self._tilde(token)] if token.text == r"\tilde" else name + self._subscript()
        base, _, subscript = name.partition("_")
        if subscript in self.indices and name not in self.indices:
            if not self.scope.is_function(base):
                raise self.refuse(
                    f"{name} depends on the index of the sum. Define {base}({subscript}), or write it out.",
                    token,
                )
            return self.at(token, self.scope.call, base, [self.indices[subscript]], {}, 0)
        if name == "lambda" and self._superscript("*"):
            name = "lambda_max"
        primes = 0
        while self.accept("'") or self._superscript(r"\prime"):
            primes += 1
        if [self.ahead(i).text for i in range(3)] == ["^", "{", r"\prime"]:
            self.index += 2
            primes += len(list(iter(lambda: self.accept(r"\prime"), None)))
            self.expect("}")
        called = self.next.text in ("(", "[")
        if called and (name == "Gamma" or (name == "gamma" and self._inside(lambda each: each.text == ","))):
            args = self._arguments()
            function = "lowergamma" if name == "gamma" else "gamma" if len(args) == 1 else "uppergamma"
            return self.at(token, build.call, function, args)
        if primes or (called and self.scope.is_function(name)):
            return self.at(token, self.scope.call, name, self._arguments(), {}, primes)
        return self._named(name, token)


def read_latex(
    text: str, scope: Scope | None = None, listed: bool = False
) -> tuple[list[Any], list[sp.Basic]]:
    """The formulas or relations on the rows of a text, and the conditions that follow \\forall or "for".

    If `listed`, commas separate them too.
    """
    reader = _LatexReader(text, tokens(text), scope or Scope())
    values, conditions, qualifying = [reader.condition()], list[sp.Basic](), False
    while reader.next.kind != "end":
        start = reader.next
        marks = [
            mark.text for mark in iter(lambda: reader.accept(",", ";", "\\\\", r"\quad", r"\qquad"), None)
        ]
        if reader.accept(r"\forall") or reader.word("for", "for all", "if", "when", "where"):
            qualifying = True
        elif not marks:
            raise reader.refuse(f"{start.text[:20]!r} was not expected here.")
        elif "\\\\" not in marks and not (listed or qualifying):
            raise reader.refuse(
                r"Is what follows a condition? Put \forall before it, or give it separately.", start
            )
        elif "\\\\" in marks and conditions:
            raise reader.refuse("Check each row that has its own conditions separately.", start)
        value = reader.condition()
        if not (qualifying and isinstance(value, sp.Symbol)):  # a bare "for all x" says nothing
            (conditions if qualifying else values).append(reader.logical(value))
    return values, conditions
