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
from symlevy.control.linear.intervals import intervals
from symlevy.control.solution import Row, Solution, exact_text
from symlevy.core.files import replacing
from symlevy.core.signs import decimal, decimal_or_bound, sign
from symlevy.core.special import method_of
from symlevy.core.tables import table
from symlevy.errors import InputError
from symlevy.model import Model
from symlevy.quantities.catalogue import CONSTANTS
from symlevy.syntax.text import as_given, text

_CSV_DIGITS = Context(30)
_SHOWN_ROWS = 24
_MAX_INTERVALS = 200
_SHORT = 70  # characters of an exact value that is shown beside its digits
_METHODS = {
    "exact": "a closed form or an algebraic number",
    "certified": "every digit comes from a rigorous enclosure",
    "numeric": "an estimate; only the digits that its error supports are shown",
}


def _short(exact: str | None, value: str) -> str:
    return f"= {exact}" if exact and len(exact) <= _SHORT and exact not in (value, "oo") else ""


def _cells(expr: sp.Expr, digits: int) -> list[str]:
    shown = decimal(expr, digits)
    return [shown.text, f"(error {shown.error})" if shown.error else _short(exact_text(expr), shown.text)]


def _policy(best: Solution) -> list[str]:
    problem, digits = best._problem, min(best.digits, 10)
    t, unit, name = problem.theory, problem.system.unit, "n" if problem.system.counted else "v"

    def shown(expr: sp.Expr) -> str:
        return (
            text(expr) if method_of(expr) == "exact" and len(text(expr)) < 12 else decimal(expr, digits).text
        )

    if best._lam == 0 or problem.cap == 0:
        return [f"  R({name}) = {decimal(t.r, digits).text}, the maximal rate, always"]
    end = 2 * best._lam / unit
    between = f"{shown(t.rho)} + 1/({shown(t.u(best._lam))} - {shown(unit / (4 * t.m))}*{name})"
    rows = [
        [f"R({name}) = {between}", f"for {name} < {shown(end)}"],
        [f"R({name}) = {shown(t.r)}", "otherwise"],
    ]
    if problem.cap is not None and sign(best._lam - problem.cap) > 0:
        start = shown(end - 2 * problem.cap / unit)
        rows[0][1] = f"for {start} <= {name} < {shown(end)}"
        rows.insert(0, [f"R({name}) = {shown(problem.r_min)}", f"for {name} < {start}"])
    return [table(None, rows, "  ")]


def _rate_table(best: Solution, at: list[sp.Expr] | None) -> list[str]:
    atoms = best._problem.system.observed.atoms() or []
    long = at is None and len(atoms) > _SHOWN_ROWS
    indices = [i * (len(atoms) - 1) // 10 for i in range(11)] if long else range(len(atoms))
    places = [atoms[i][0] for i in indices] if at is None else at
    rows, from_data = (
        [best._row(v) for v in places],
        any(part.reads for part in best._problem.system.input.components),
    )
    if not rows:
        return []
    header = ["n" if best._problem.system.counted else "v", "rate", ""]
    lines = [
        table(
            header,
            [
                [as_given(v, from_data), row.value, _short(row.exact, row.value)]
                for v, row in zip(places, rows, strict=True)
            ],
            "  ",
        )
    ]
    return lines + [f"  ({len(rows)} of {len(atoms):,} rows; -o rates.csv writes them all)"] * long


def _summary(model: Model, best: Solution, at: list[sp.Expr] | None) -> Iterator[str]:
    digits, few = best.digits, min(best.digits, 6)
    if "title" in model._stated():
        yield model._stated()["title"]
    yield f"Method: {best.method} ({_METHODS[best.method]})\n"
    rows = [["lambda_opt", *_cells(best._lam, digits)], ["cost", *_cells(best._cost, digits)]]
    yield table(
        None,
        rows + [[f"  {name}", decimal_or_bound(part, digits).text, ""] for name, part in best._split.items()],
    )
    yield (
        "\nOptimal rate, by "
        + ("the number of jobs n" if best._problem.system.counted else "the workload v")
        + " at switch-on"
    )
    finite = best._problem.system.observed.atoms() is not None
    yield from _rate_table(best, at) if finite else _policy(best) + _rate_table(best, at)
    others = {
        "the best constant rate": best._alternatives["constant"],
        "always the maximum": best._alternatives["maximum"],
    }
    rows = []
    for name, row in others.items():
        share = "0" if row["saving"] == 0 else decimal_or_bound(100 * row["saving"] / row["cost"], 3).text
        rows.append([name, *(decimal_or_bound(value, few).text for value in row.values()), f"({share}%)"])
    yield "\n" + table(["Against", "rate", "cost", "saving", ""], rows)


def _intervals(best: Solution, digits: int) -> list[dict[str, Any]]:
    names, rows, beyond = ["low", "high", *"STUQW", "lambda", "cost"], [], 0
    for row in islice(intervals(best._problem, best._curves), _MAX_INTERVALS):
        rows.append(dict(zip(names, (number(x, digits) for x in vars(row).values()), strict=True)))
        beyond += best._curves.seen.atoms() is None and sign(row.low - best._lam) > 0
        if beyond == 3:  # an unbounded law has no last interval
            break
    return rows


def _write_rates(rows: Iterable[Row], counted: bool, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["n" if counted else "v", "rate"])
        writer.writerows((_as_decimal(row.at), row.value) for row in rows)


def _as_decimal(at: str) -> str:
    """A spreadsheet takes 1/2 for a date."""
    top, _, bottom = at.partition("/")
    if top.isdigit() and not bottom:
        return at
    if top.isdigit() and bottom.isdigit():
        return str(_CSV_DIGITS.divide(Decimal(top), Decimal(bottom)))
    return decimal(points(at, "an atom")[0], _CSV_DIGITS.prec).text


def run_solve(args: Namespace) -> None:
    model = model_of(args, quiet=True)
    best, at = model.solve(args.digits), None if args.at is None else points(args.at, "--at")
    system, digits = best._problem.system, args.digits
    notes = [*system.notes]
    if best.method == "numeric":
        notes.append("V's law has no closed form, or one too large to be prompt. --exact insists on one.")
    if model._quantities.built.rate is not None:
        notes.append("The model's own `rate` is not used here. `eval MODEL cost` gives its cost.")
    asked = None if at is None else [best._row(v) for v in at]
    pieces = _intervals(best, digits if args.json else min(digits, 8)) if args.intervals else []
    if args.output:
        if asked is None and system.observed.atoms() is None:
            raise InputError(
                "This model has no finite list of atoms. Choose the rows of the table with --at."
            )
        _write_rates(asked or best._rows(), system.counted, args.output)
    if not args.json:
        lines = [*_summary(model, best, at)]
        if pieces:
            cells = [
                [x["exact"] if len(x["exact"] or "?" * 12) < 12 else x["value"] for x in row.values()]
                for row in pieces
            ]
            lines += [
                "\nG_i = (S*lambda^2 + T*lambda + U)/(Q + W*lambda), and its minimum",
                table(list(pieces[0]), cells, "  "),
            ]
            lines += [f"  (the first {len(pieces)} intervals)"] * (pieces[-1]["high"]["value"] != "inf")
        emit("\n".join(lines + [f"\nNote: {note}" for note in notes]))
        return
    result = {
        "method": best.method,
        "lambda": number(best._lam, digits),
        "cost": number(best._cost, digits),
        "constants": {name: minor_number(getattr(best._problem.theory, name), digits) for name in CONSTANTS},
        "split": {name: minor_number(part, digits) for name, part in best._split.items()},
        "alternatives": {
            name: {k: minor_number(x, digits) for k, x in row.items()}
            for name, row in best._alternatives.items()
        },
        "notes": notes,
        **({"intervals": pieces} if args.intervals else {}),
    }
    # The rates are streamed, because there may be a million of them.
    sys.stdout.write(json.dumps(result, indent=2)[:-2] + ',\n  "rates": [')
    for index, (v, exact, value) in enumerate(asked or best._rows()):
        formula = f'"{exact}"' if exact and exact.isascii() else json.dumps(exact)
        sys.stdout.write(f'{"," * bool(index)}\n    {{"at": "{v}", "exact": {formula}, "value": "{value}"}}')
    sys.stdout.write("\n  ]\n}\n")
