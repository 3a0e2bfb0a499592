"""Hold the steps of a sheet against the model, as they will be printed."""

from dataclasses import replace

import sympy as sp

from symlevy.errors import SymlevyError
from symlevy.quantities.catalogue import Quantities
from symlevy.quantities.line import Line
from symlevy.quantities.names import Names
from symlevy.syntax.latex import latex
from symlevy.syntax.named import Call
from symlevy.verifier.meaning.context import Context
from symlevy.verifier.reading import read_claim, with_definitions, with_names

_SECONDS = 20


def glossary(names: Names) -> dict[str, str]:
    """The [names] table of notes on a text that is set in these names."""
    roles = {name.latex: role for name, role in names.roles.items()}
    return {name.latex: key for name, key in names.keys.items()} | roles


def definitions(names: Names) -> dict[str, str]:
    """The [definitions] table: the givens that the model has no letter for."""
    own = names.model.built.names
    return {name.latex: latex(value) for name, value in names.givens.items() if own.get(name.text) != value}


def _is_proved(left: sp.Expr, right: sp.Expr, line: Line, context: Context) -> bool:
    try:
        return bool(
            read_claim(f"{latex(left, line.variable)} = {latex(right, line.variable)}", (), context).check(
                _SECONDS
            )
        )
    except SymlevyError:
        return False


def proved(lines: list[Line], names: Names, model: Quantities) -> list[Line]:
    """The lines without any step that the verifier does not prove. A closed form itself always stays."""
    context, kept = with_definitions(with_names(Context(model), glossary(names)), definitions(names)), []
    for line in lines:
        own = (line.left.args[0] if isinstance(line.left, Call) else line.left) in names.keys
        if not own and line.sides and line.displayed:
            context = with_definitions(context, {latex(line.left): latex(line.sides[0])})
        if len(line.sides) > 1:
            result = line.sides[-1]
            steps = [side for side in line.sides[:-1] if _is_proved(side, result, line, context)]
            steps = steps or ([] if own else line.sides[:1])
            line = replace(line, sides=[*steps, result], unproved=len(line.sides) - 1 - len(steps))
        kept.append(line)
    return kept
