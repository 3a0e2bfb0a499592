"""The command `solve`."""

import csv
import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from decimal import Context, Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import sympy as sp

from symlevy.cli.common import emit, minor_number, model_of, number, points
from symlevy.control.answer import Answer
from symlevy.control.linear.intervals import intervals
from symlevy.control.linear.solver import Linear
from symlevy.control.optimum import ALTERNATIVES, METHOD_MEANINGS
from symlevy.control.policy import Segment
from symlevy.control.rows import Row, exact_text, row, rows, typical
from symlevy.core.digits import decimal, decimal_or_bound
from symlevy.core.files import replacing
from symlevy.core.signs import surely
from symlevy.core.special import Computed, method_of, put
from symlevy.core.symbols import RATE, symbol
from symlevy.core.tables import table
from symlevy.errors import InputError, shorten
from symlevy.model import Model
from symlevy.quantities.named.constants import CONSTANTS
from symlevy.syntax.text import as_given, text

_CSV_DIGITS = Context(30)
_SHOWN_ROWS = 24
_MAX_INTERVALS = 200
_SHORT = 70  # characters of an exact value that is shown beside its digits


def _short(exact: str | None, value: str) -> str:
    return f"= {exact}" if exact and len(exact) <= _SHORT and exact not in (value, "oo") else ""


def _cells(expr: sp.Expr, digits: int) -> list[str]:
    shown = decimal_or_bound(expr, digits)
    return [shown.text, f"(error {shown.error})" if shown.error else _short(exact_text(expr), shown.text)]


def _policy(best: Answer, digits: int) -> str:
    policy = best.policy
    name, digits = "n" if policy.system.counted else "v", min(digits, 10)

    def shown(expr: sp.Expr) -> str:
        short = method_of(expr) == "exact" and len(text(expr)) < 12 and expr is not sp.oo
        return text(expr) if short else decimal_or_bound(expr, digits).text

    def formula(segment: Segment) -> str:
        if segment.line is None:
            return shown(segment.rate) if segment.constant else f"the inverse of {name}(R)"
        return f"{shown(policy.system.rho)} + 1/({shown(segment.line[0])} - {shown(segment.line[1])}*{name})"

    *bounded, last = policy.segments
    if not bounded and last.constant:
        fastest = ", the maximal rate" if last.rate == best.problem.theory.r else ""
        head = f"R({name})" if policy.system.off.switches else "R"
        value = " ".join(_cells(last.rate, digits)[: 1 if fastest else 2]).strip()
        return f"  {head} = {value}{fastest}, always"
    starts = ["", *(f"{shown(each.end)} <= " for each in bounded)]
    cells = [
        [f"R({name}) = {formula(each)}", f"for {start}{name} < {shown(each.end)}"]
        for start, each in zip(starts, bounded, strict=False)
    ]
    lines = table(
        None, [*cells, [f"R({name}) = {formula(last)}", "otherwise" if bounded else "always"]], "  "
    )
    if all(each.constant or each.line for each in policy.segments):
        return lines
    explicit = put(
        best.optimum.seen_at(),
        {x: symbol("cost") for x in best.optimum.seen_at().atoms(Computed) if x.label == "C_opt"}
        | {RATE: symbol("R")},
    )
    return f"{lines}\n  where {name}(R) = {shorten(text(explicit), 300)}"


def _rate_table(best: Answer, at: list[sp.Expr] | None, digits: int) -> Iterator[str]:
    policy, system = best.policy, best.problem.system
    atoms = system.atoms or []
    if at is None and not atoms and not all(each.constant or each.line for each in policy.segments):
        at = typical(policy)  # the formula alone gives no rate
    long = at is None and len(atoms) > _SHOWN_ROWS
    indices = [i * (len(atoms) - 1) // 10 for i in range(11)] if long else range(len(atoms))
    found = {v: row(best, v, digits) for v in ([atoms[i][0] for i in indices] if at is None else at)}
    from_data = any(part.reads for part in (*system.input.components, *system.off.components))
    if found:
        cells = [
            [as_given(v, from_data), each.value, _short(each.exact, each.value)] for v, each in found.items()
        ]
        yield table(["n" if system.counted else "v", "rate", ""], cells, "  ")
    if long:
        yield f"  ({len(found)} of {len(atoms):,} rows; -o rates.csv writes them all)"


def _share(saving: sp.Expr, cost: sp.Expr) -> str:
    """The saving in per cent, unless the cost that it is a share of is not above 0."""
    if not surely(cost, ">"):
        return ""
    return f"({decimal_or_bound(100 * saving / cost, 3).text}%)"


def _summary(model: Model, best: Answer, at: list[sp.Expr] | None, digits: int) -> Iterator[str]:
    system = best.problem.system
    if "title" in model.settings.stated:
        yield model.settings.stated["title"]
    yield f"Method: {best.method} ({METHOD_MEANINGS[best.method]})\n"
    chief = {**best.over, "lambda_opt": best.lam, "cost": best.cost}
    cells = [[name, *_cells(value, digits)] for name, value in chief.items() if value is not None]
    cells += [[f"  {name}", decimal_or_bound(part, digits).text, ""] for name, part in best.split.items()]
    yield table(None, cells)
    seen = "the number of jobs n" if system.counted else "the workload v"
    yield f"\nOptimal rate, by {seen} at switch-on" if system.off.switches else "\nOptimal rate"
    if system.atoms is None or best.problem.costs.rates:
        yield _policy(best, digits)
    yield from _rate_table(best, at, digits)
    cells = []
    for name, other in best.alternatives.items():
        if other["cost"] is sp.oo:
            continue
        figures = (
            decimal_or_bound(other[key], min(digits, 6)).text if key in other else "its best"
            for key in ("rate", "cost", "saving")
        )
        cells.append([ALTERNATIVES[name], *figures, _share(other["saving"], other["cost"])])
    yield "\n" + table(["Against", "rate", "cost", "saving", ""], cells)


def _intervals(solver: Linear, digits: int) -> list[dict[str, Any]]:
    names, found, beyond = ["low", "high", *"STUQW", "lambda", "cost"], [], 0
    for each in islice(intervals(solver), _MAX_INTERVALS):
        found.append(dict(zip(names, (number(x, digits) for x in vars(each).values()), strict=True)))
        beyond += solver.curves.seen.atoms() is None and surely(each.low, ">", solver.lam)
        if beyond == 3:  # an unbounded law has no last interval
            break
    return found


def _interval_table(pieces: list[dict[str, Any]]) -> Iterator[str]:
    cells = [
        [x["exact"] if x["exact"] and len(x["exact"]) < 12 else x["value"] for x in each.values()]
        for each in pieces
    ]
    yield "\nG_i = (S*lambda^2 + T*lambda + U)/(Q + W*lambda), and its minimum"
    yield table(list(pieces[0]), cells, "  ")
    if pieces[-1]["high"]["value"] != "inf":
        yield f"  (the first {len(pieces)} intervals)"


def _write_rates(found: Iterable[Row], counted: bool, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["n" if counted else "v", "rate"])
        writer.writerows((_as_decimal(each.at), each.value) for each in found)


def _as_decimal(at: str) -> str:
    """A spreadsheet takes 1/2 for a date."""
    top, _, bottom = at.partition("/")
    if top.isdigit() and not bottom:
        return at
    if top.isdigit() and bottom.isdigit():
        return str(_CSV_DIGITS.divide(Decimal(top), Decimal(bottom)))
    return decimal(points(at, "an atom")[0], _CSV_DIGITS.prec).text


def _constant(best: Answer, name: str) -> sp.Expr:
    return best.varying(lambda optimum: getattr(optimum.problem.theory, name))


def _search_fields(best: Answer, digits: int) -> dict[str, Any]:
    return {
        "over": {name: minor_number(x, digits) for name, x in best.over.items()},
        "ties": [number(x, digits) for x in best.ties],
        "attained": best.attained,
    }


def _print_json(model: Model, best: Answer, digits: int, more: dict[str, Any], found: Iterable[Row]) -> None:
    result = {
        "method": best.method,
        "lambda": None if best.lam is None else minor_number(best.lam, digits),
        "cost": number(best.cost, digits),
        "constants": {
            each.name: minor_number(_constant(best, each.name), digits)
            if each.applies(model.quantities)
            else None
            for each in CONSTANTS
        },
        "split": {name: minor_number(part, digits) for name, part in best.split.items()},
        "alternatives": {
            name: {k: minor_number(x, digits) for k, x in other.items()}
            for name, other in best.alternatives.items()
        },
        **(_search_fields(best, digits) if best.over else {}),
        **more,
    }
    # The rates are streamed, because there may be a million of them.
    sys.stdout.write(json.dumps(result, indent=2)[:-2] + ',\n  "rates": [')
    for index, (v, exact, value, reached, error) in enumerate(found):
        formula = f'"{exact}"' if exact and exact.isascii() else json.dumps(exact)
        estimate = f', "digits": {reached}, "error": "{error}"' if error else ""
        fields = f'"at": "{v}", "exact": {formula}, "value": "{value}"{estimate}'
        sys.stdout.write(f"{',' if index else ''}\n    {{{fields}}}")
    sys.stdout.write("\n  ]\n}\n")


def run_solve(args: Namespace) -> None:
    model, digits = model_of(args, quiet=True), args.digits
    if args.over and args.intervals:
        raise InputError("--intervals needs a value for every parameter. Leave out --over, and use --set.")
    best, at = (
        model.solve(digits, over=args.over).answer,
        None if args.at is None else points(args.at, "--at"),
    )
    system = best.problem.system
    notes = list(system.notes)
    if not system.off.switches and (
        unused := sorted({"setup_cost", "idle_cost"} & model.settings.values.keys())
    ):
        notes.append(f"The output is never off, so there is no {' and no '.join(unused)}.")
    if best.method == "numeric" and not args.over:
        notes.append("V's law has no closed form, or one too large to be prompt. --exact insists on one.")
    notes += best.notes
    if model.quantities.built.rate is not None:
        notes.append("The model's own `rate` is not used here. `eval MODEL cost` gives its cost.")
    asked = None if at is None else [row(best, v, digits) for v in at]
    pieces = []
    if args.intervals:
        pieces = _intervals(model.quantities.paper("--intervals"), digits if args.json else min(digits, 8))
    if args.output:
        if asked is None and system.atoms is None:
            raise InputError(
                "This model has no finite list of atoms. Choose the rows of the table with --at."
            )
        _write_rates(asked or rows(best, digits), system.counted, args.output)
    if args.json:
        more = {"notes": notes, **({"intervals": pieces} if args.intervals else {})}
        _print_json(model, best, digits, more, asked or rows(best, digits))
    else:
        lines = [*_summary(model, best, at, digits), *(_interval_table(pieces) if pieces else [])]
        emit("\n".join(lines + [f"\nNote: {note}" for note in notes]))
