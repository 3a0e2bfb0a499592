"""Nodes for formulas that are only printed: a quantity by its name, a call of one, and an expectation."""

from typing import Any

import sympy as sp


class Name(sp.Symbol):
    """A name with one spelling in text and another in LaTeX. It never equals a user's symbol."""

    @staticmethod
    def of(text: str, latex: str) -> "Name":
        return Name(f"{text}|{latex}")

    @property
    def text(self) -> str:
        return str(self.name.partition("|")[0])

    @property
    def latex(self) -> str:
        return str(self.name.partition("|")[2])

    def __call__(self, *args: sp.Expr) -> "Call":
        return Call(self, *args)

    def _sympystr(self, printer: Any) -> str:
        return self.text

    def _latex(self, printer: Any) -> str:
        return self.latex


class Call(sp.Expr):
    """Its first argument is the Name."""

    is_commutative, is_number = True, False

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0].text}({', '.join(map(printer._print, self.args[1:]))})"

    def _latex(self, printer: Any) -> str:
        inner = ", ".join(map(printer.inline, self.args[1:]))
        return self.args[0].latex + (rf"\left({inner}\right)" if r"\left" in inner else f"({inner})")


class Mean(sp.Expr):
    """E[x], or E[x; event]."""

    is_commutative, is_number = True, False

    def _sympystr(self, printer: Any) -> str:
        return f"E[{'; '.join(map(printer._print, self.args))}]"

    def _latex(self, printer: Any) -> str:
        return rf"\mathrm{{E}}\left[{'; '.join(map(printer._print, self.args))}\right]"


class Chance(sp.Expr):
    """P(event)."""

    is_commutative, is_number = True, False

    def _sympystr(self, printer: Any) -> str:
        event = self.args[0]
        return f"P({printer._print(event.lhs)} {event.rel_op.replace('==', '=')} {printer._print(event.rhs)})"

    def _latex(self, printer: Any) -> str:
        return rf"\mathrm{{P}}({printer._print(self.args[0])})"


def positive_part(x: sp.Expr) -> sp.Expr:
    return sp.Max(0, x, evaluate=False)


def _size(expr: sp.Basic) -> int:
    return sum(
        1 + 20 * isinstance(node, Call | Mean) for node in sp.preorder_traversal(expr) if not node.is_Number
    )


def terms_in_order(total: sp.Expr) -> list[sp.Expr]:
    """A sum in names, from its simplest term to its longest, and led by one with no minus sign."""
    terms = sorted(total.args, key=lambda term: (_size(term.as_coeff_Mul()[1]), str(term)))
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [first, *(term for term in terms if term is not first)]


def factors_in_order(factors: list[sp.Expr]) -> list[sp.Expr]:
    """Numbers, letters, calls and brackets. An E with no brackets comes last, so that it takes in no more."""

    def rank(factor: sp.Expr) -> tuple[int, str]:
        base = factor.base if factor.is_Pow else factor
        if base.is_Symbol:
            word = base.text if isinstance(base, Name) else base.name
            greek = len(word.partition("_")[0].rstrip("123")) > 1
            bare_mean = isinstance(base, Name) and base.latex.startswith(r"\mathrm{E}")
            return 6 if bare_mean else 3 if word[0].isupper() and word[1:2] == "" else 2 if greek or word[
                0
            ].isupper() else 1, word
        return 0 if base.is_number else 4 if isinstance(base, Call) else 5, str(base)

    return sorted(factors, key=rank)


def is_in_names(expr: sp.Expr) -> bool:
    """Whether it is a formula of the theory, and not a closed form in which λ_opt or the least cost
    stands.
    """
    return any(not name.text.endswith("_opt") for name in expr.atoms(Name))


def sides_of(product: sp.Expr) -> tuple[bool, list[sp.Expr], list[sp.Expr]]:
    """Whether it has a minus sign, and the factors above and below the line."""
    coefficient, rest = product.as_coeff_Mul()
    p, q = abs(coefficient).as_numer_denom() if coefficient.is_Rational else (abs(coefficient), sp.S.One)
    top, bottom = [p] * (p != 1), [q] * (q != 1)
    factors = [each for each in sp.Mul.make_args(rest) if each != 1]
    for factor in factors_in_order(factors) if is_in_names(rest) else sorted(factors, key=_closed_rank):
        if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            bottom.append(
                factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
            )
        else:
            top.append(factor)
    return bool(coefficient < 0), top, bottom


def _closed_rank(factor: sp.Expr) -> tuple[Any, ...]:
    """A coefficient stands before its exponential, and an integral or a sum comes last."""
    late = factor.is_Pow and not factor.exp.is_Number and factor.base.is_Number
    last = isinstance(factor, sp.Integral | sp.Sum | sp.Piecewise)
    named = isinstance(factor.as_base_exp()[0], Name)
    return (
        last,
        late or isinstance(factor, sp.exp),
        not factor.as_base_exp()[0].is_Atom,
        named,
        factor.sort_key(),
    )
