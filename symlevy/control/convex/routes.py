"""Which route takes the means of a convex problem."""

from collections.abc import Callable

import sympy as sp

from symlevy.control.convex.choice import Choice
from symlevy.control.convex.lattice import LatticeMeans
from symlevy.control.convex.means import Atoms, Estimated, Integrated, Means
from symlevy.core import analytic
from symlevy.core.balls import real_ball
from symlevy.core.pieces import rank
from symlevy.core.special import Computed, method_of
from symlevy.core.symbols import X
from symlevy.laws.base import Law

_PROMPT_ATOMS, _PROMPT_KNOTS = 30_000, 150  # for which an enclosure takes about two seconds


def _has_closed_pieces(law: Law, exact: bool) -> bool:
    """Whether the partial moments are analytic formulas, on few enough pieces for a rigorous integral."""
    size = law.moment(1)
    if method_of(size) == "numeric":
        return False
    far = sp.ceiling(8 * law.moment(2) / size) if law.high is sp.oo else law.high
    pieces = [piece for near in (size, far) for chain in law.truncated(1, near) for piece in chain.pieces]
    closed = all(
        method_of(piece) != "numeric"
        and (exact or not piece.has(sp.betainc_regularized))
        and analytic.is_analytic(piece, X)
        and not any(node.has(X) for node in piece.atoms(Computed))
        for piece in pieces
    )
    return closed and (exact or sum(rank(points, far) for points in law.knots(far)) <= _PROMPT_KNOTS)


def means_for(choice: Choice, h: sp.Expr, law: Law, exact: bool, ceiling: Callable[[], sp.Expr]) -> Means:
    """The most exact route that is prompt, or with `exact` that is known. `ceiling` bounds the cost."""
    table, atoms = law.table, law.atoms()
    if atoms is not None and (exact or len(atoms) <= _PROMPT_ATOMS):
        if table is not None:
            return Atoms(choice, h, lambda: ((x, x * p) for x, p in table.exact_atoms()))
        return Atoms(choice, h, lambda: ((real_ball(x), real_ball(x * p)) for x, p in atoms))
    if atoms is None and law.span is not None:
        if (lattice := LatticeMeans(choice, h, law)).is_prompt(ceiling()) or exact:
            return lattice
    elif atoms is None and _has_closed_pieces(law, exact):
        return Integrated(choice, h, law)
    return Estimated(choice, h, law)
