"""The reader of plain formulas and of constructors such as Uniform(0, 1). It never runs its input."""

import re
from itertools import pairwise
from typing import Any

import sympy as sp

from symlevy.errors import InputError
from symlevy.syntax import build
from symlevy.syntax.names import canonical
from symlevy.syntax.reader import Reader, Scope, Token, all_of

_TOKEN = re.compile(
    rf"(?P<space>\s+)|(?P<number>{build.NUMBER})|(?P<square>[²³])|(?P<name>[^\W\d_²³][^\W²³]*)"
    r"""|(?P<primes>(?<=\w)['′]+(?=\s*\())|(?P<string>'[^']*'|"[^"]*")"""
    r"|(?P<sign>\*\*|<=|>=|==|!=|[-+*/^()\[\]{},:=<>&|−–×·≤≥≠∞])"
)
_SYNONYMS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_RELATIONS = {"=": "==", **{sign: sign for sign in ("==", "!=", "<", "<=", ">", ">=")}}
_CONSTANTS = {
    "pi": sp.pi,
    "True": sp.true,
    "False": sp.false,
    **dict.fromkeys(("inf", "oo", "infinity", "Inf", "Infinity"), sp.oo),
}
RESERVED = frozenset({*_CONSTANTS, "nan", "NaN", "and", "or"})


def _tokens(text: str) -> list[Token]:
    build.check_length(text)
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise build.refusal(
                text, position, f"The character {text[position]!r} has no meaning in a formula."
            )
        kind, word = str(match.lastgroup), match[0]
        if kind == "square":
            tokens += [Token("sign", "^", position), Token("number", canonical(word), position)]
        elif kind == "name" or word == "∞":
            tokens.append(Token("name", "inf" if word == "∞" else canonical(word), position))
        elif kind != "space":
            tokens.append(Token(kind, _SYNONYMS.get(word, word), position))
        position = match.end()
    return tokens


class Pairs(list[tuple[Any, Any]]):
    """The entries of {key: value}, with repeated keys kept so that they can be noticed."""


class _PlainReader(Reader):
    def condition(self) -> Any:
        options = [self._conjunction()]
        while self.accept("|", "or"):
            options.append(self._conjunction())
        return options[0] if len(options) == 1 else sp.Or(*self._logical(options), evaluate=False)

    def _conjunction(self) -> Any:
        parts = self.chain(self._sum, _RELATIONS)
        while self.accept("&", "and"):
            parts += self.chain(self._sum, _RELATIONS)
        return parts[0] if len(parts) == 1 else all_of(self._logical(parts))

    def _logical(self, parts: list[Any]) -> list[Any]:
        if not all(is_condition(part) for part in parts):
            raise self.refuse("'and' and 'or' join conditions, such as x > 1.")
        return parts

    def _number(self, value: Any, token: Token) -> sp.Expr:
        if not isinstance(value, sp.Expr):
            raise self.refuse(f"{token.text!r} needs a number or a formula on each side.", token)
        return value

    def _sum(self) -> Any:
        terms, first = [self._product()], self.next
        while token := self.accept("+", "-"):
            term = self._product()
            terms.append(term if token.text == "+" else -self._number(term, token))
        if len(terms) == 1:
            return terms[0]
        parts = [term for term in terms if getattr(term, "adds_up", False)]
        if parts:
            rest = [self._number(term, first) for term in terms if not getattr(term, "adds_up", False)]
            return self.at(first, sum, [*parts[1:], *([sp.Add(*rest)] if rest else [])], parts[0])
        return self.at(first, build.product, [sp.Add(*(self._number(term, first) for term in terms))])

    def _product(self) -> Any:
        factors, first = [self._signed()], self.next
        while token := self.accept("*", "/"):
            factor = self._signed()
            if token.text == "/":
                factor = self.at(token, build.power, self._number(factor, token), sp.S.NegativeOne)
            factors.append(factor)
        if len(factors) == 1:
            return factors[0]
        scaled = next((factor for factor in factors if getattr(factor, "scales", False)), None)
        numbers = self.at(first, build.product, [self._number(f, first) for f in factors if f is not scaled])
        return numbers if scaled is None else self.at(first, scaled.__mul__, numbers)

    def _signed(self) -> Any:
        with self.nested():
            if token := self.accept("-", "+"):
                value = self._number(self._signed(), token)
                return -value if token.text == "-" else value
            base = self._atom()
            if token := self.accept("^"):
                return self.at(
                    token, build.power, self._number(base, token), self._number(self._signed(), token)
                )
            return base

    def _atom(self) -> Any:
        token = self.take()
        if token.kind == "number":
            return sp.Rational(*self.at(token, build.decimal_ratio, token.text))
        if token.kind == "string":
            return token.text[1:-1]
        if token.kind == "name":
            return self._named(token)
        if token.text == "(":
            items = self._items(")", self.condition)
            return items[0] if len(items) == 1 else items
        if token.text == "[":
            return self._items("]", self._sum)
        if token.text == "{":
            return Pairs(self._items("}", self._pair))
        raise self.refuse("Expected a number, a name or a bracket here.", token)

    def _items(self, close: str, item: Any) -> list[Any]:
        items = []
        while self.next.text != close and self.next.kind != "end":
            items.append(item())
            if not self.accept(","):
                break
        self.finish_product()
        self.expect(close)
        return items

    def finish_product(self) -> None:
        if self.next.kind in ("name", "number") or self.next.text == "(":
            raise self.refuse("An operator is missing here. Write a product with *, as in 2*x.")

    def _pair(self) -> tuple[Any, Any]:
        key = self._sum()
        self.expect(":")
        return key, self._sum()

    def _argument(self) -> tuple[str | None, Any]:
        if self.next.kind == "name" and self.ahead(1).text == "=":
            name, _ = self.take(), self.take()
            return name.text, self.condition()
        return None, self.condition()

    def _named(self, token: Token) -> Any:
        name = token.text
        primes = len(self.take().text) if self.next.kind == "primes" else 0
        if not self.accept("("):
            if name in RESERVED - _CONSTANTS.keys():
                raise self.refuse(f"{name} is not a number. Give a finite value.", token)
            return _CONSTANTS[name] if name in _CONSTANTS else self.name_value(name, token)
        arguments = self._items(")", self._argument)
        args = [value for key, value in arguments if key is None]
        keywords = {key: value for key, value in arguments if key is not None}
        if len(args) + len(keywords) < len(arguments):
            raise self.refuse(f"An argument of {name} is given twice.", token)
        if not (keywords or primes or self.scope.is_function(name)):
            if name in build.FUNCTIONS:
                return self.at(token, build.call, name, args)
            if name in _FORMS:
                return self.at(token, _FORMS[name], args)
        return self.at(token, self.scope.call, name, args, keywords, primes)


def is_condition(value: Any) -> bool:
    return isinstance(value, sp.logic.boolalg.Boolean) and not isinstance(value, sp.Expr)


def _piecewise(args: list[Any]) -> sp.Expr:
    pairs = all(isinstance(arg, list) and len(arg) == 2 for arg in args)
    if not (
        pairs and all(isinstance(value, sp.Expr) and is_condition(condition) for value, condition in args)
    ):
        raise InputError("Write Piecewise((value, condition), …, (value, True)).")
    return build.cases([tuple(arg) for arg in args])


def _sum(args: list[Any]) -> sp.Expr:
    flat = [args[0], *args[1]] if len(args) == 2 and isinstance(args[1], list) else []
    if not (len(flat) == 4 and all(isinstance(each, sp.Expr) for each in flat) and flat[1].is_Symbol):
        raise InputError("Write Sum(term, (j, first, last)).")
    index = sp.Symbol(flat[1].name, integer=True)
    return build.finite_sum(flat[0].xreplace({flat[1]: index}), index, flat[2], flat[3])


def _comparison(operator: str) -> Any:
    def form(args: list[Any]) -> sp.Basic:
        if len(args) != 2 or not all(isinstance(arg, sp.Expr) for arg in args):
            raise InputError("Eq and Ne compare two formulas.")
        return build.relation(args[0], operator, args[1])

    return form


_FORMS = {"Piecewise": _piecewise, "Sum": _sum, "Eq": _comparison("=="), "Ne": _comparison("!=")}


def read_list(text: str, scope: Scope | None = None) -> list[Any]:
    """The values, conditions or constructed objects in a text, separated by commas."""
    reader = _PlainReader(text, _tokens(text), scope or Scope())
    values = [reader.condition()]
    while reader.accept(","):
        values.append(reader.condition())
    reader.finish_product()
    if reader.next.kind != "end":
        raise reader.refuse(f"{reader.next.text[:20]!r} was not expected here.")
    return values


def read(text: str, scope: Scope | None = None) -> Any:
    """The one value in a text."""
    first, *others = read_list(text, scope)
    if others:
        raise build.refusal(
            text, text.rfind(","), "Expected one value. Write decimals with a point, as in 0.5."
        )
    return first


def symbol_names(text: str) -> set[str]:
    """The names in a text that are neither called nor keywords."""
    tokens = [*_tokens(text), Token("end", "", len(text))]
    found = {
        token.text
        for token, after in pairwise(tokens)
        if token.kind == "name" and after.text not in ("(", "=")
    }
    return found - RESERVED
