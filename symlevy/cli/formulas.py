"""The commands `derive`, `eval` and `smooth`."""

from argparse import Namespace
from typing import Any

import sympy as sp

from symlevy.cli.common import emit, emit_json, model_of, number, points, value_fields
from symlevy.core.digits import Digits
from symlevy.core.special import method_of
from symlevy.core.tables import table
from symlevy.errors import InputError, PrecisionError
from symlevy.model import Model
from symlevy.output import tex
from symlevy.output.typeset import Typesetter, as_text
from symlevy.quantities.formula import Formula
from symlevy.quantities.line import Line
from symlevy.syntax.text import as_given, text
from symlevy.syntax.values import finite

_ALL_STEPS = 9


def _lines(model: Model, formulas: list[Formula], args: Namespace) -> list[Line]:
    sheet = model.quantities.sheet(args.erlang, way=_ALL_STEPS * args.steps, expand=args.expand)
    at = None if args.at is None else finite(args.at, "--at")
    lines = [line for formula in formulas for line in sheet.add(formula.name, at)]
    if not args.steps:
        return lines
    from symlevy.verifier.sheets import proved

    return proved(lines, sheet.names, model.quantities)


def run_derive(args: Namespace) -> None:
    if args.steps and (
        args.json or args.expand or args.at or args.format == "python" or args.style in ("bare", "macros")
    ):
        raise InputError(
            "--steps is for text and for LaTeX equations. Leave out --json, --expand, --at and "
            "--style, or use --format latex."
        )
    model = model_of(args, quiet=args.format == "text" and not (args.json or args.style or args.output))
    formulas = [
        model.derive(name, args.at, erlang=args.erlang)
        for name in dict.fromkeys(args.names or model.quantities.usual)
    ]
    if args.json:
        fields = {
            formula.name: {
                "expr": text(formula.shown),
                "latex": formula.latex(),
                "conditions": [text(condition) for condition in formula.holds],
                "variable": formula.variable and formula.variable.name,
                "method": formula.method,
                "notes": formula.notes,
            }
            for formula in formulas
        }
        emit_json(fields, args.output)
    elif args.format == "python":
        from symlevy.evaluate.export import module_source

        emit(
            module_source(
                {
                    each.name: (each.task, each.variable is not None, each.quantity.has_zero)
                    for each in formulas
                }
            ),
            args.output,
        )
    elif args.style in ("bare", "macros"):
        emit(
            "\n".join(each.latex() if args.style == "bare" else tex.macro(each) for each in formulas),
            args.output,
        )
    elif args.format == "latex" or args.style:
        emit(Typesetter(stacked=args.steps)(_lines(model, formulas, args)), args.output)
    else:
        notes = [f"Note: {note}" for note in model.quantities.system.notes]
        emit(
            "\n".join([*(as_text(line, args.steps) for line in _lines(model, formulas, args)), *notes]),
            args.output,
        )


def _digits(model: Model, formula: Formula, x: sp.Expr | None, wanted: int) -> Digits:
    if formula.quantity.at:  # each argument has a formula of its own
        return model.derive(formula.name, x).digits(None, wanted)
    return formula.digits(x, wanted)


def _print_values(
    model: Model, formula: Formula, labels: list[str], rows: list[dict[str, Any]], as_json: bool
) -> None:
    estimated = any("error" in row for row in rows)
    if as_json:
        method = "numeric" if estimated else formula.method.replace("numeric", "certified")
        emit_json({"values": rows, "method": method, "notes": model.quantities.system.notes})
        return

    def cells(row: dict[str, Any]) -> list[str]:
        if row["value"] is None:
            return ["has no right digit", ""]
        doubt = f"(numeric: {row['digits']} digits reached, error {row['error']})" if "error" in row else ""
        return [f"= {row['value']}", doubt]

    emit(table(None, [[label, *cells(row)] for label, row in zip(labels, rows, strict=True)]))


def run_eval(args: Namespace) -> None:
    model = model_of(args)
    formula = model.derive(args.name)
    if (args.at is None) != (formula.variable is None):
        remedy = f"Give values of {formula.variable} with --at" if formula.variable else "Leave out --at"
        raise InputError(f"{args.name} is a {'function' if formula.variable else 'constant'}. {remedy}.")
    wanted, rows = 15 if args.digits is None else args.digits, []
    at: list[Any] = [None] if args.at is None else points(args.at, "--at")
    labels = [args.name + ("" if x is None else f"({as_given(x)})") for x in at]
    failures = []
    for x, label in zip(at, labels, strict=True):
        try:
            fields = value_fields(_digits(model, formula, x, wanted))
        except PrecisionError as error:
            failures.append(f"{label}: {error}")
            fields = {"value": None, "digits": 0, "error": "inf"}
        rows.append({"at": None if x is None else text(x), **fields})
    if len(failures) < len(rows):
        _print_values(model, formula, labels, rows, args.json)
    if failures:
        more = f" {len(failures) - 1} more of the points failed too." if failures[1:] else ""
        raise PrecisionError(failures[0] + more)


def run_smooth(args: Namespace) -> None:
    found = model_of(args).smooth(args.name, args.limit + (args.limit > 0))
    found, more = found[: args.limit], len(found) > args.limit

    def fields(value: sp.Expr) -> dict[str, str | None]:
        if value.is_infinite or value.free_symbols:
            return {"exact": text(value), "value": {sp.oo: "inf", -sp.oo: "-inf"}.get(value)}
        return number(value, 15)

    if args.json:
        rows = [
            {"at": text(p.at), "order": p.order, "jump": None if p.jump is None else fields(p.jump)}
            for p in found
        ]
        emit_json({"name": args.name, "breakpoints": rows, "complete": not more})
        return
    lines = [] if found else [f"{args.name} has no breakpoint for lambda > 0."]
    for point in found:
        head, order = f"At lambda = {text(point.at)}, {args.name} is", point.order
        if point.jump is None:
            lines.append(f"{head} at least C^{order}: no jump was found.")
            continue
        jump = fields(point.jump)
        about = (
            f" (about {jump['value']})"
            if jump["value"] and not (point.jump.is_Integer or point.jump.is_infinite)
            else ""
        )
        size = f"{jump['exact']}{about}" if method_of(point.jump) == "exact" else f"about {jump['value']}"
        lines.append(f"{head} C^{order} and not C^{order + 1}: derivative {order + 1} jumps by {size}.")
    if any(point.jump is not None and point.jump.free_symbols for point in found):
        lines.append("The order is higher for values of the symbols that make a jump 0.")
    emit("\n".join([*lines, "There are more breakpoints. Raise --limit to see them."] if more else lines))
