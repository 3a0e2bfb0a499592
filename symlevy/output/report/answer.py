"""The opening of a report: the policy, its cost, and what it saves."""

from collections.abc import Iterator
from math import ceil

import sympy as sp

from symlevy.control.optimum import ALTERNATIVES, METHOD_MEANINGS, Optimum
from symlevy.control.policy import Policy, Segment
from symlevy.control.rows import typical
from symlevy.core.digits import decimal_or_bound
from symlevy.core.enclosures import to_float
from symlevy.core.signs import possibly
from symlevy.core.tidy import neat
from symlevy.errors import shorten
from symlevy.output.report.parts import ROWS, Parts, cell, equals, table, value
from symlevy.output.tex import escape
from symlevy.output.typeset import DIGITS, listed
from symlevy.syntax.latex import number

_ROUGH = 6  # digits of a figure beside the result


def _share(saving: sp.Expr, cost: sp.Expr) -> str:
    shown = decimal_or_bound(100 * saving / cost, 3) if saving != 0 else None
    return (
        rf"${number(shown.text)}\%$"
        if shown and shown.reached
        else "nothing"
        if saving == 0
        else "next to nothing"
    )


def _steps(policy: Policy) -> Iterator[str]:
    """The rate on each range that can be seen."""
    law, x = policy.system.observed, "n" if policy.system.counted else "v"

    def rate(segment: Segment) -> str:
        if segment.line is None:
            return cell(segment.rate) if segment.constant else "rises, as the next table shows"
        a, b = segment.line
        rho, top, end = (value(each, digits=_ROUGH + 1) for each in (policy.system.rho, 1 / b, a / b))
        return rf"${rho} + {f'({top})' if '/' in top else top}/({end} - {x})$"

    def place(end: sp.Expr) -> str:
        """A count is below a step if it is below the next whole number."""
        return str(ceil(to_float(end))) if policy.system.counted else value(end, digits=_ROUGH + 1)

    rows, start = [], None
    for segment in policy.segments:
        if segment.end is sp.oo or possibly(segment.end, ">", law.low):
            low = "" if start is None else rf"{place(start)} \le "
            high = "" if segment.end is sp.oo else f" < {place(segment.end)}"
            rows.append([f"${low}{x}{high}$", rate(segment)])
            start = segment.end
    more = len(rows) - 2 * ROWS
    seen = "jobs" if policy.system.counted else "workload"
    yield table(
        [f"{seen} ${x}$ at switch-on", "output rate"],
        rows if more <= 0 else [*rows[:ROWS], [f"{more} more steps", ""], *rows[-ROWS:]],
    )
    if not all(each.constant for each in policy.segments):
        values = typical(policy)
        yield "For example:"
        yield table(
            [f"${x}$", *(cell(v, 1, _ROUGH) for v in values)],
            [["rate", *(cell(policy.at(v), 2, _ROUGH) for v in values)]],
        )


def _policy(best: Optimum) -> Iterator[str]:
    first, last = best.ends
    if not best.problem.system.off.switches:
        yield f"Keep the output on, at the constant rate $R {equals(first)}$."
    elif first == last:
        limit = ", the maximal rate" * (first == best.problem.theory.r)
        yield f"At each switch-on, run at the rate $R {equals(first)}${limit}, until the store is empty."
    else:
        yield "At each switch-on, choose the output rate as follows, and keep it until the store is empty."
        yield from _steps(best.policy)


def _in_numbers(parts: Parts) -> Iterator[str]:
    best = parts.model.solve(DIGITS).answer
    yield from _policy(best.optimum)
    others = {
        name: row
        for name, row in best.alternatives.items()
        if row["cost"] is not sp.oo and (name != "constant" or parts.model.system.off.switches)
    }
    savings = [
        f"{_share(row['saving'], row['cost'])} against {ALTERNATIVES[name]}" for name, row in others.items()
    ]
    saved = f", which saves {listed(savings)}" if savings else ""
    yield f"The long-run cost is then ${value(best.cost)}$ per unit of time{saved}."
    yield f"The result is {best.method}: {METHOD_MEANINGS[best.method]}. Decimals are rounded."
    rows = [["the optimal rate", "", cell(best.cost, 1, _ROUGH), ""]]
    rows += [[rf"\quad of which {name}", "", cell(x, 1, _ROUGH), ""] for name, x in best.split.items()]
    rows += [
        [ALTERNATIVES[name], *(cell(row[key], 1, _ROUGH) for key in ("rate", "cost", "saving"))]
        for name, row in others.items()
    ]
    yield table(["policy", "rate", "cost", "saving"], rows)
    yield from (escape(shorten(note, 400)) for note in best.notes)
    if parts.model.built.rate is None and best.optimum.ends[0] != best.optimum.ends[1]:
        yield from parts.figure("rate", "The optimal rate, against what is seen at switch-on.")


def _in_symbols(parts: Parts) -> Iterator[str]:
    model = parts.model
    if model.is_papers or model.built.rate is not None or not model.system.off.switches:
        yield r"The rate is \eqref{eq:rate}, and its long-run cost is \eqref{eq:cost}."
    elif model.problem.costs.rates:
        yield r"The rate is the staircase \eqref{eq:rate}, whose steps move with the least cost."
    else:
        yield r"The rate is the inverse of \eqref{eq:v-of-R}, which moves with the least cost."
    if model.built.rate is None and model.system.off.switches:
        yield "The rate is chosen at each switch-on, and never falls as the work that is waiting grows."
    if model.built.rate is None and model.is_papers:
        t = model.theory
        yield (
            "It saves something against always running at the maximal rate only if the setup cost exceeds "
            f"${value(neat(t.H0 + t.K))}$."
        )
    yield "Give each symbol a value to get the policy, the cost and the saving in numbers."


def answer(parts: Parts) -> Iterator[str]:
    model = parts.model
    if model.problem.symbols or (model.built.rate is not None and model.symbols):
        yield from _in_symbols(parts)
        return
    if model.built.rate is not None:
        cost = model.formula("cost").body
        yield rf"The model states the rate \eqref{{eq:rate}}, whose long-run cost is ${value(cost)}$."
        if cost is sp.oo and not model.system.off.switches:
            yield "The jumps have infinite variance, so that is so at every rate."
            return
        yield "The optimum is as follows."
    yield from _in_numbers(parts)
