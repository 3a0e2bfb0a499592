"""A law that a user has scaled and shifted, as in 1 + 3*Beta(2, 5)."""

import sympy as sp

from symlevy.laws.base import Law
from symlevy.laws.combined.affine import affine
from symlevy.laws.combined.mixture import mix
from symlevy.laws.named.discrete import finite_law
from symlevy.laws.wrapper import Wrapper
from symlevy.syntax.component import originals_in
from symlevy.syntax.text import text
from symlevy.syntax.values import Value, finite, require


class Moved(Wrapper):
    """scale·Y + shift, where Y has the law `law`."""

    law: Law
    scale: sp.Expr
    shift: sp.Expr

    def __init__(self, law: Law, scale: Value, shift: Value) -> None:
        given = originals_in([law, scale, shift])
        scale, shift = finite(scale, "The factor of a law"), finite(shift, "The shift of a law")
        if isinstance(inner := law, Moved):
            law, scale, shift = inner.law, scale * inner.scale, scale * inner.shift + shift
        self.law, self.scale, self.shift = self._arguments = law, scale, shift
        self._assume(require(scale, ">", 0, "The factor of a law"))
        self._assume(require(scale * law.low + shift, ">=", 0, "The least value of a shifted law"))
        self.originals = given
        share, inner = law.without_zero()
        parts = [(share, inner.stretched(scale, shift) or affine(inner, scale, shift))] if share != 0 else []
        super().__init__(
            mix([*parts, *([(1 - share, finite_law([(shift, sp.S.One)]))] if share != 1 else [])])
        )

    def __repr__(self) -> str:
        law, scale, shift = self._arguments
        factor = "" if scale == 1 else f"({text(scale)})*" if scale.is_Add else f"{text(scale)}*"
        return f"{factor}{law!r}" if shift == 0 else f"{text(shift)} + {factor}{law!r}"
