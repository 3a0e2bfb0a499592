"""The range of each symbol. It is positive unless the conditions give it a lower end of their own."""

from collections.abc import Iterable, Iterator

import sympy as sp

from symlevy.core.symbols import symbol
from symlevy.syntax.text import text
from symlevy.verifier.proving.signs import evident, polynomial_in


def _comparisons(condition: sp.Basic) -> Iterator[sp.Rel]:
    if isinstance(condition, sp.And | sp.Or):
        for arg in condition.args:
            yield from _comparisons(arg)
    elif condition.is_Relational:
        yield condition


def _ranges(test: sp.Rel, real: set[str]) -> Iterator[tuple[str, str]]:
    """(name, "nonnegative" or "real") for each symbol that the comparison takes out of the positive
    numbers.
    """
    low, sign, high = (
        (test.rhs, test.rel_op.replace(">", "<"), test.lhs)
        if ">" in test.rel_op
        else (test.lhs, test.rel_op, test.rhs)
    )
    if low is -sp.oo or ("<" in sign and (isinstance(low, sp.Abs) or (low.is_Pow and low.exp.is_even))):
        inner = high if low is -sp.oo else low.args[0]
        if low is -sp.oo or (
            len(inner.free_symbols) == 1
            and (isinstance(low, sp.Abs) or (inner.is_Symbol and high.is_positive))
        ):
            yield from ((x.name, "real") for x in inner.free_symbols)
        return
    gap = sp.expand(high - low)
    lone = [side for side in (low, high) if side.is_Symbol]
    for x in lone or (gap.free_symbols if len(gap.free_symbols) == 1 else ()):
        line = polynomial_in(gap, x, 1)
        if line is None or not line[0].is_Rational or line[1].has(x):
            continue
        end = -line[1] / line[0]
        signs = evident(end.xreplace({y: symbol(y.name) for y in end.free_symbols if y.name not in real}))
        plain = not end.atoms(sp.core.function.AppliedUndef)
        if sign == "!=" or (
            line[0] < 0 and sign != "=="
        ):  # no lower end: only a range with no positive number counts
            if 1 not in signs:
                yield x.name, "real"
        elif sign == "==" and (end.free_symbols or 1 in signs):
            continue
        elif -1 in signs and plain:
            yield x.name, "real"
        elif 0 in signs and plain and sign != "<":
            yield x.name, "nonnegative"


def symbols_for(
    conditions: Iterable[sp.Basic], whole: Iterable[str], kept: Iterable[str]
) -> dict[str, sp.Symbol]:
    """From conditions in real symbols. The names in `kept` stay positive, as a model's parameters must."""
    conditions, signs, whole = list(conditions), dict[str, str](), set(whole)
    tests = [test for condition in conditions for test in _comparisons(condition)]
    for _ in range(3):  # a lower end may be another symbol
        for name, sign in (each for test in tests for each in _ranges(test, set(signs))):
            signs[name] = "real" if "real" in (sign, signs.get(name)) else sign
    for test in (
        each for condition in conditions for each in sp.And.make_args(condition) if each.is_Relational
    ):
        if isinstance(test, sp.Eq) and test.lhs.is_Symbol and test.rhs == sp.floor(test.lhs):
            whole.add(test.lhs.name)
        # A stated range that is narrower than the line is the symbol's own, which saves cases.
        if (
            test.rel_op in (">", ">=")
            and test.lhs.is_Symbol
            and test.rhs.is_nonnegative
            and signs.get(test.lhs.name) == "real"
        ):
            signs[test.lhs.name] = "nonnegative"
    signs = {name: sign for name, sign in signs.items() if name not in kept}
    return {
        name: sp.Symbol(name, integer=name in whole or None, **{signs.get(name, "positive"): True})
        for name in (*signs, *whole)
    }


def described(symbols: Iterable[sp.Symbol], stated: list[sp.Basic], model: set[str]) -> Iterator[str]:
    """The range of each symbol, where the stated conditions do not give it."""
    tests = [test for condition in stated for test in _comparisons(condition)]
    floors = {
        test.lhs.name
        for test in tests
        if isinstance(test, sp.Eq) and isinstance(test.rhs, sp.floor) and test.lhs.is_Symbol
    }
    above = {
        test.gts.name
        for test in tests
        if test.rel_op[0] in "<>" and test.gts.is_Symbol and test.lts.is_nonnegative
    }
    marked: dict[str, list[str]] = {"default": [], "model": []}
    for x in sorted(symbols, key=lambda each: each.name):
        if x.is_integer and x.name not in floors:
            yield f"{x.name} whole (default)"
        if x.is_positive and x.name not in above:
            marked["model" if x.name in model else "default"].append(x.name)
        elif not x.is_nonnegative:
            yield f"{x.name} real"
    yield from (f"{', '.join(names)} > 0 ({mark})" for mark, names in marked.items() if names)


def shown(condition: sp.Basic) -> str:
    """A condition in words that a reader would use."""
    if isinstance(condition, sp.And | sp.Or):
        parts = [shown(arg) for arg in condition.args if not arg.has(-sp.oo)]
        joined = (" and " if isinstance(condition, sp.And) else " or ").join(parts)
        return f"({joined})" if isinstance(condition, sp.Or) else joined
    if (
        isinstance(condition, sp.Eq)
        and isinstance(condition.rhs, sp.floor)
        and condition.rhs.args[0] == condition.lhs
    ):
        return f"{text(condition.lhs)} whole"
    if condition.is_Relational and condition.rhs == 0 and condition.lhs.is_Add:
        minus = sp.Add(*(-term for term in condition.lhs.args if term.could_extract_minus_sign()))
        condition = (
            condition.func(condition.lhs + minus, minus, evaluate=False)
            if minus != -condition.lhs
            else condition
        )
        condition = condition.reversed if condition.lhs.is_number else condition
    return text(condition)
