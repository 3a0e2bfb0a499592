"""The commands `derive`, `eval` and `smooth`."""

from argparse import Namespace
from typing import Any

import sympy as sp

from symlevy.cli.common import emit, emit_json, model_of, number, points, value_fields
from symlevy.core.signs import decimal
from symlevy.core.special import method_of
from symlevy.core.tables import table
from symlevy.errors import InputError
from symlevy.output import tex
from symlevy.output.layout import Layout
from symlevy.quantities.formula import Formula
from symlevy.syntax.text import as_given, text


def _as_text(formula: Formula) -> str:
    expr, head = formula.shown, formula.name + (f"({formula.variable})" if formula.variable else "")
    lines = [f"{head} = {text(expr)}"]
    if isinstance(expr, sp.Piecewise):
        lines = [f"{head} ="]
        for index, (piece, condition) in enumerate(expr.args):
            where = (
                "otherwise" if condition is sp.true else f"{'else if' if index else 'if'} {text(condition)}"
            )
            lines.append(f"    {where}:  {text(piece)}")
    elif not expr.free_symbols and not expr.is_Rational and not expr.is_infinite:
        lines[0] += f"  (about {decimal(expr).text})"
    lines += [f"    for {text(condition)}" for condition in formula.holds]
    return "\n".join(lines + [f"    where {note}" for note in formula.notes])


def _as_latex(formulas: list[Formula], style: str | None) -> str:
    if style in ("bare", "macros"):
        return "\n".join(formula.latex() if style == "bare" else tex.macro(formula) for formula in formulas)
    layout = Layout(symbol for formula in formulas for symbol in formula.symbols)
    return "\n".join(tex.equation(formula, layout) for formula in formulas)


def run_derive(args: Namespace) -> None:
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
    elif args.format == "latex" or args.style:
        emit(_as_latex(formulas, args.style), args.output)
    else:
        notes = [f"Note: {note}" for note in model.quantities.system.notes]
        emit("\n".join([*map(_as_text, formulas), *notes]), args.output)


def run_eval(args: Namespace) -> None:
    model = model_of(args)
    formula = model.derive(args.name)
    if (args.at is None) != (formula.variable is None):
        remedy = f"Give values of {formula.variable} with --at" if formula.variable else "Leave out --at"
        raise InputError(f"{args.name} is a {'function' if formula.variable else 'constant'}. {remedy}.")
    wanted, rows = 15 if args.digits is None else args.digits, []
    at: list[Any] = [None] if args.at is None else points(args.at, "--at")
    for x in at:
        digits = (
            model.derive(args.name, x).digits(None, wanted)
            if formula.quantity.at
            else formula.digits(x, wanted)
        )
        rows.append({"at": None if x is None else text(x), **value_fields(digits)})
    method = (
        "numeric" if any("error" in row for row in rows) else formula.method.replace("numeric", "certified")
    )
    if args.json:
        emit_json({"values": rows, "method": method, "notes": model.quantities.system.notes})
        return
    cells = [
        [
            args.name + ("" if x is None else f"({as_given(x)})"),
            f"= {row['value']}",
            f"(numeric: {row['digits']} digits reached, error {row['error']})" if "error" in row else "",
        ]
        for x, row in zip(at, rows, strict=True)
    ]
    emit(table(None, cells))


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
