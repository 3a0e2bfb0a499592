"""The sections of a report that derive its answer."""

from collections.abc import Callable, Iterator
from itertools import islice

import sympy as sp

from symlevy.control.linear.intervals import intervals
from symlevy.control.linear.smoothness import breakpoints
from symlevy.core.digits import decimal
from symlevy.core.special import has_infinity
from symlevy.core.tidy import neat
from symlevy.errors import InputError
from symlevy.output.layout import width
from symlevy.output.report.parts import ROWS, Parts, cell, table, value
from symlevy.syntax.latex import latex, number

Section = Callable[[Parts], Iterator[str]]


def _input(parts: Parts) -> Iterator[str]:
    yield "The input is a subordinator: work comes in independent, stationary increments."
    yield parts.formulas("eta", "rho", "mu")


def _off_period(parts: Parts) -> Iterator[str]:
    yield "A cycle starts with the store empty and the output off. Wald's identity gives the mean time off."
    yield parts.introduce(parts.names.V)
    yield parts.formulas("EV", "EV2", "Etau", "EZ")


def _objective(parts: Parts) -> Iterator[str]:
    yield (
        "Among policies with the same mean cycle length, the cheapest has one Lagrange multiplier, "
        f"${latex(parts.names.lam)}$. At 0 it gives the maximal rate throughout."
    )
    yield parts.formulas("K1", "K2", "K3", "A", "B", "G")
    yield from parts.figure("G", "The cost against the multiplier, and its minimum.")


def _near_the_optimum(parts: Parts) -> sp.Expr:
    """Where a table of breakpoints starts, so that the best multiplier is in its middle."""
    solver = parts.model.paper()
    return (
        sp.S.Zero
        if parts.model.problem.symbols or not solver.root
        else solver.curves.before(solver.root.near, ROWS // 2)
    )


def _smoothness(parts: Parts) -> Iterator[str]:
    solver, start, lam = parts.model.paper(), _near_the_optimum(parts), latex(parts.names.lam)
    try:
        found = {key: breakpoints(solver, key, ROWS, start) for key in "ABG"}
    except InputError:
        yield "The cost is continuous in the multiplier. Its breakpoints have no closed form in this model."
        return
    heads = [f"${parts.names[key].latex}$" for key in found]
    if not found["A"]:
        yield f"{heads[0]}, {heads[1]} and {heads[2]} have no breakpoint above 0."
        return
    some = (
        " These are the breakpoints nearest to the optimum."
        if start
        else " These are the first." * (len(found["A"]) == ROWS)
    )
    yield f"At a breakpoint each function is $C^k$, and its next derivative jumps.{some}"
    rows = []
    for points in islice(zip(*found.values(), strict=True), ROWS - 1):
        at, cap = points[0].at, parts.model.problem.cap
        places = [at] if cap is None or not cap.free_symbols else [at, parts.names.cap + neat(at - cap)]
        row = [min((cell(each, digits=7) for each in places), key=len)]
        for point in points:
            jump = "" if point.jump is None else value(point.jump, digits=6)
            row += [
                rf"$\ge {point.order}$" if point.jump is None else f"${point.order}$",
                f"${jump}$" if 0 < width(jump) < 9 else "",
            ]
        rows.append(row)
    yield table([f"${lam}$", *(text for head in heads for text in (f"$k$ of {head}", "jump"))], rows)
    if any("" in row for row in rows):
        yield r"Jumps that are too long for the table are left out. \texttt{symlevy smooth} gives them."


def _intervals(parts: Parts) -> Iterator[str]:
    start = _near_the_optimum(parts)
    rows = list(islice(intervals(parts.model.paper(), start), ROWS))
    some = "" if not start and rows[-1].high is sp.oo else " These are the intervals nearest to the optimum."
    yield (
        r"On interval $i$ the cost is a ratio $(S_i\lambda^2 + T_i\lambda + U_i)/(Q_i + W_i\lambda)$, "
        r"whose least "
        f"value there is found exactly.{some}"
    )
    cells = [
        [cell(x, 3, 7 if j in (0, 1, 7) else 9 if j == 8 else 4) for j, x in enumerate(vars(row).values())]
        for row in rows
    ]
    header = ["from", "to", *(f"${key}_i$" for key in "STUQW"), r"best $\lambda$", "its cost"]
    yield r"{\footnotesize\setlength{\tabcolsep}{3pt}" + table(header, cells) + "}"


def _optimum(parts: Parts) -> Iterator[str]:
    own = parts.model.built.rate is None
    yield parts.formulas("H")
    yield "So the cost is least at the root of this function, or at 0 if it has none above 0."
    yield parts.formulas("lambda_max", "lambda_opt", *["cost", "rate"] * own)


def _choice(parts: Parts) -> Iterator[str]:
    """For a menu or a curved cost."""
    model = parts.model
    yield (
        "For a trial cost, each workload chooses its rate alone, so as to make its on period "
        "cheapest net of that "
        "cost per unit of time. The least cost is the one at which a whole cycle then breaks even."
    )
    if model.problem.costs.rates:
        yield "At each rate of the menu that cost is linear in the workload, so the best rate is a staircase."
        yield parts.formulas("cost", "rate")
    else:
        yield "The running cost is convex, so the observation at which a rate is best is explicit."
        yield parts.formulas("cost", "v_of_R", "rate")


def _constant_rate(parts: Parts) -> Iterator[str]:
    yield "The output is never off. The best rate balances the running cost against the cost of holding work."
    yield parts.formulas("rate", "cost")


def _stated(parts: Parts) -> Iterator[str]:
    yield "The model states its own rate, and what follows is for that rate."
    yield parts.formulas("rate", "cost")


def _witness_cycles(parts: Parts) -> int:
    """Enough to witness the tail, at a few million mean jumps of work."""
    t = parts.model.theory
    if has_infinity(t.mu):
        return 2_000
    jumps = float(decimal(parts.model.steady.cycle * t.rho / t.mu, 3).text)
    return 20_000 if jumps < 100 else 2_000 if jumps < 5_000 else 0


def _workload(parts: Parts) -> Iterator[str]:
    model = parts.model
    if model.system.off.switches:
        yield "The steady-state workload mixes those while off and while on, in proportion to their periods."
    yield parts.formulas("lst", "mean")
    if model.symbols:
        return
    cells = {
        "variance": cell(model.formula("variance").body, digits=6),
        "chance of 0": cell(model.steady.empty, digits=6),
    }
    for p in ("0.9", "0.99", "0.999"):
        cells[f"{p} quantile"] = f"${number(model.formula('quantile').digits(sp.Rational(p), 6).text)}$"
    yield table(list(cells), [list(cells.values())])
    yield "The quantiles are numerical estimates." * (model.formula("quantile").method == "numeric")
    yield from parts.figure("tail", "The chance that the workload exceeds a level.", _witness_cycles(parts))


def sections(parts: Parts) -> dict[str, Section]:
    model, found = parts.model, {"The input": _input}
    system, stated = model.system, model.built.rate is not None
    if system.off.switches:
        found["The off period"] = _off_period
    if model.is_papers:
        found |= {"The cost as a function of one multiplier": _objective, "Smoothness": _smoothness}
        if not model.problem.symbols and (system.atoms is not None or system.observed.whole_numbers):
            found["The intervals"] = _intervals
    if model.is_papers or not stated:
        found["The optimum"] = (
            _optimum if model.is_papers else _choice if system.off.switches else _constant_rate
        )
    return found | ({"The stated rate": _stated} if stated else {}) | {"The workload": _workload}
