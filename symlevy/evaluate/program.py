"""Assemble the source of a module that evaluates one formula, and compile it."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_poly

from symlevy.core.enclosures import to_float
from symlevy.core.pieces import Curve, Pieces, Spline
from symlevy.core.special import Computed
from symlevy.core.symbols import X
from symlevy.core.tidy import terms
from symlevy.evaluate import runtime
from symlevy.evaluate.emit import Emitter, Term, literal, split_constant
from symlevy.evaluate.rewrite import OFFSET, complement, expanded_about

_MAX_ORDER = 16
_TEMPORARY = re.compile(r"\bt[0-9]+\b")


@dataclass(frozen=True)
class Task:
    """What to evaluate: `body`, in `variable`, `parameters` and the placeholders of `parts`."""

    body: sp.Expr
    variable: sp.Symbol = X
    parameters: tuple[sp.Symbol, ...] = ()
    parts: Mapping[sp.Symbol, Curve] = field(default_factory=dict)
    at_zero: sp.Expr | None = None
    complex_argument: bool = False
    signed: frozenset[sp.Symbol] = frozenset()  # parameters that may be negative


def _float(value: fmpq) -> float:
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf


def _table(spline: Spline) -> Any:
    """The rows that `runtime.spline` reads."""
    degree = max(polynomial.degree() for polynomial in spline.polynomials)
    table = np.zeros((degree + 3, len(spline.breaks)))
    for i, (point, polynomial) in enumerate(zip(spline.breaks, spline.polynomials, strict=True)):
        start = min(_float(point), 1e308)
        if fmpq(*start.as_integer_ratio()) < point:
            start = math.nextafter(start, math.inf)
        about = polynomial(fmpq_poly([point, 1])).coeffs()
        over = _float(fmpq(*start.as_integer_ratio()) - point)
        table[: len(about) + 2, i] = start, over, *map(_float, about)
    return table


def _with_few_names(lines: list[str]) -> list[str]:
    """Drop unused lines, and reuse each name after its last use, so that memory is reused while in cache."""
    needed, kept = set(_TEMPORARY.findall(lines[-1])), lines[-1:]
    for line in reversed(lines[:-1]):
        if line.partition(" = ")[0] in needed:
            needed.update(_TEMPORARY.findall(line))
            kept.append(line)
    lines = kept[::-1]
    last = {name: i for i, line in enumerate(lines) for name in _TEMPORARY.findall(line)}
    names: dict[str, str] = {}
    free, result = [f"t{i}" for i in reversed(range(len(last)))], []
    for i, line in enumerate(lines):
        found = list(dict.fromkeys(_TEMPORARY.findall(line)))
        free += [names[name] for name in found if name in names and last[name] == i]
        names.update({name: free.pop() for name in found if name not in names})
        result.append(_TEMPORARY.sub(lambda match: names[match[0]], line))
    return result


class Program:
    """The generated module. A thorough one has every form of each piece, and a quick one only the first."""

    def __init__(self, task: Task, thorough: bool, bounds: bool = True) -> None:
        self.task, self._thorough, self._bounds = task, thorough, bounds
        self.functions: list[str] = []
        self.objects: dict[str, Any] = {}  # tables and callables that the source refers to
        x = Term("x", sign=int(not task.complex_argument), real=not task.complex_argument)
        self._inputs = {task.variable: x} | {
            name: Term(f"p{i}", sign=int(name not in task.signed)) for i, name in enumerate(task.parameters)
        }
        self._arguments = f"[{', '.join(f'p{i}' for i in range(len(task.parameters)))}]"
        self.forms = self._forms(task.body, None if task.parts else sp.S.Zero, 3)

    def _object(self, value: Any) -> str:
        name = f"DATA{len(self.objects)}"
        self.objects[name] = value
        return name

    def _emitter(self, inputs: dict[sp.Symbol, Term]) -> Emitter:
        return Emitter(inputs, self._define, self._object)

    def _add(self, inputs: dict[sp.Symbol, Term], emitter: Emitter, result: str) -> str:
        name = f"_form{len(self.functions)}"
        head = f"def {name}({', '.join(term.code for term in inputs.values())}):"
        self.functions.append("\n    ".join([head, *_with_few_names([*emitter.lines, f"return {result}"])]))
        return name

    def _define(self, expr: sp.Expr, inputs: dict[sp.Symbol, Term], about: sp.Expr | None = None) -> str:
        emitter = self._emitter(inputs)
        if about is not None:
            offset = emitter(self.task.variable - about)
            emitter.bind(OFFSET, Term(offset.code, offset.rel, offset.error, int(offset.real), offset.real))
        for placeholder, curve in self.task.parts.items():
            whole = None if self._thorough or curve.spline is not None else curve.chains
            if expr.has(placeholder) and whole and len(whole) == 1 and whole[0].breaks == (0,):
                # In line, the curves share their exponentials.
                emitter.bind(placeholder, replace(emitter(whole[0].pieces[0]), sign=1))
            elif expr.has(placeholder):
                emitter.bind(placeholder, emitter.pair(self._curve(curve), sign=1))
        term = emitter(expr)
        return self._add(inputs, emitter, f"{term.code}, {emitter.bound(term) if self._bounds else 0}")

    def _forms(self, expr: sp.Expr, start: sp.Expr | None, order: int) -> str:
        x = self.task.variable
        names = [self._define(expr, self._inputs)]
        if self._thorough and start is not None:
            candidates = [expanded_about(expr, x, start, n) for n in (order, 1)] + [complement(expr, x)]
            names += [
                self._define(form, self._inputs, start)
                for form in dict.fromkeys(candidates)
                if form is not None
            ]
        return f"[{', '.join(names)}]"

    def _chain(self, chain: Pieces) -> str:
        emitter = self._emitter(self._inputs)
        breaks = []
        for point in chain.breaks:
            if point.free_symbols:
                breaks.append(emitter(point).code)
            else:
                high, low = split_constant(point)
                breaks.append(literal(math.nextafter(high, math.inf) if low > 0 else high))
        forms = []
        for point, piece in zip(chain.breaks, chain.pieces, strict=True):
            degree = max(n for n, _ in terms(piece, self.task.variable))
            forms.append(self._forms(piece, point, min(degree + 4, _MAX_ORDER)))
        call = f"piecewise([{', '.join(breaks)}], [{', '.join(forms)}], x, {self._arguments})"
        return self._add(self._inputs, emitter, call)

    def _curve(self, curve: Curve) -> str:
        """Code for the (value, error) of a curve at x."""
        if curve.spline is not None:
            table = _table(curve.spline)
            return f"spline({self._object(table)}, x, {bool(table[2:].min() < 0)})"
        names = [self._chain(chain) for chain in curve.chains]
        if len(names) > 1:
            emitter = self._emitter(self._inputs)
            pairs = emitter.let(f"[form(x, *{self._arguments}) for form in [{', '.join(names)}]]")
            result = f"sum(v for v, _ in {pairs}), sum(e + {len(names)} * abs(v) for v, e in {pairs})"
            names = [self._add(self._inputs, emitter, result)]
        if self._thorough and curve.definition is not None and not curve.definition().has(Computed):
            names.append(self._define(curve.definition(), self._inputs))
        return (
            f"best([{', '.join(names)}], x, {self._arguments})"
            if names[1:]
            else f"{names[0]}(x, *{self._arguments})"
        )

    @property
    def source(self) -> str:
        return "\n\n\n".join([*self.functions, f"FORMS = {self.forms}"]) + "\n"

    @property
    def smooth(self) -> bool:
        """Whether the code is one formula, with no pieces, steps or tables."""
        return len(self.functions) == 1 and not re.search(r"DATA|np\.(where|floor|nan)", self.source)

    def load(self) -> Any:
        """The list of forms."""
        # The source holds only numbers and generated names: no text of the user's reaches it.
        namespace = vars(runtime) | self.objects
        exec(compile(self.source, "<symlevy evaluator>", "exec"), namespace)
        return namespace["FORMS"]

    def compile(self) -> Callable[[Any, Iterable[Any]], tuple[Any, Any, Any]]:
        forms = self.load()
        at_zero = None if self.task.at_zero is None else to_float(self.task.at_zero)
        return lambda x, args: runtime.run(forms, x, list(args), at_zero)
