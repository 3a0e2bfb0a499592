"""An author's macros: how each kind is defined, and what a use of one becomes."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from symlevy.manuscript.files import Piece, Place
from symlevy.manuscript.stream import Stream, joined

Pieces = tuple[Piece, ...]
_NOWHERE = Place("", 0)


def typed(*texts: str) -> Pieces:
    return tuple(Piece(text, _NOWHERE) for text in texts)


@dataclass(frozen=True)
class Macro:
    """Each parameter is (kind, pieces): "m"; "o" with its default; "u" with what ends it; or "x", text
    to skip.
    """

    body: Pieces
    parameters: tuple[tuple[str, Pieces], ...] = ()

    def used(self, call: Piece, stream: Stream) -> list[Piece]:
        def here(pieces: Pieces) -> list[Piece]:
            return [Piece(p.text, call.place, -1 if p.depth < 0 else call.depth + 1) for p in pieces]

        values = []
        for kind, pieces in self.parameters:
            if kind == "x":
                any(stream.accept(piece.text) for piece in pieces)
            elif kind == "o":
                values.append(here(pieces) if (given := stream.optional()) is None else given)
            else:
                values.append(stream.until(pieces[0].text) if kind == "u" else stream.argument())
                for piece in pieces[1:]:
                    stream.accept(piece.text)
        found: list[Piece] = []
        for piece in here(self.body):
            if piece.text[:2] == "##":
                found.append(piece._replace(text=piece.text[1:]))
            elif piece.text[:1] == "#" and piece.text[1:].isdigit() and int(piece.text[1:]) <= len(values):
                found += values[int(piece.text[1:]) - 1]
            else:
                found.append(piece)
        return found


def _counted(stream: Stream) -> tuple[tuple[str, Pieces], ...]:
    count, default = joined(stream.optional() or ()), stream.optional()
    rest = (("m", ()),) * (int(count) if re.fullmatch("[1-9]", count) else 0)
    return rest if default is None else (("o", tuple(default)), *rest[1:])


def _specified(stream: Stream) -> tuple[tuple[str, Pieces], ...]:
    """As \\NewDocumentCommand lists them."""
    letters, found = Stream(), list[tuple[str, Pieces]]()
    letters.push(stream.argument())
    while letter := joined(letters.argument()):
        found.append(
            ("o", tuple(letters.argument()) if letter == "O" else ()) if letter in "Oos" else ("m", ())
        )
    return tuple(found)


def _command(parameters: Callable[[Stream], tuple[tuple[str, Pieces], ...]]) -> "Definer":
    def define(stream: Stream) -> dict[str, Macro]:
        name, given = joined(stream.argument()), parameters(stream)
        return {name: Macro(tuple(stream.argument()), given)}

    return define


def _def(stream: Stream) -> dict[str, Macro]:
    name, parameters = joined(stream.argument()), list[tuple[str, Pieces]]()
    while stream.peek() not in ("{", ""):
        piece = stream.take()
        if piece.text[0] == "#":
            parameters.append(("m", ()))
        elif parameters and parameters[-1][0] != "x":
            parameters[-1] = ("u", (*parameters[-1][1], piece))
        else:
            parameters.append(("x", (piece,)))
    return {name: Macro(tuple(stream.argument()), tuple(parameters))}


def _operator(stream: Stream) -> dict[str, Macro]:
    name, body = joined(stream.argument()), stream.argument()
    styled = any(piece.text.startswith((r"\math", r"\text")) for piece in body)
    return {name: Macro(tuple(body) if styled else (*typed(r"\operatorname", "{"), *body, *typed("}")))}


def _paired(stream: Stream) -> dict[str, Macro]:
    name, left, right = joined(stream.argument()), stream.argument(), stream.argument()
    body = (*typed(r"\left"), *left, *typed(" ", "#2", r"\right"), *right, *typed(" "))
    return {name: Macro(body, (("x", typed("*")), ("o", ()), ("m", ())))}


def _environment(stream: Stream) -> dict[str, Macro]:
    name, parameters = joined(stream.argument()), _counted(stream)
    opening, closing = stream.argument(), stream.argument()
    return {
        rf"\begin{{{name}}}": Macro(tuple(opening), parameters),
        rf"\end{{{name}}}": Macro(tuple(closing)),
    }


Definer = Callable[[Stream], dict[str, Macro]]
DEFINERS: dict[str, Definer] = {
    **{rf"\{verb}command": _command(_counted) for verb in ("new", "renew", "provide")},
    **{rf"\{verb}DocumentCommand": _command(_specified) for verb in ("New", "Renew", "Declare")},
    **{rf"\{name}": _def for name in ("def", "gdef", "edef", "xdef")},
    **{rf"\{verb}environment": _environment for verb in ("new", "renew")},
    r"\DeclareRobustCommand": _command(_counted),
    r"\DeclareMathOperator": _operator,
    r"\DeclarePairedDelimiter": _paired,
}
_ONE = (("m", ()),)
# What common packages provide.
STANDARD = {
    **{name: Macro(()) for name in (r"\xspace", r"\ignorespaces", r"\ignorespacesafterend", r"\global")},
    **{name: Macro(typed("#1"), _ONE) for name in (r"\ensuremath", r"\AtBeginDocument")},
    **{rf"\m{side}": Macro(typed(rf"\{side}")) for side in ("left", "right")},
    **{rf"\{name}": Macro(typed(r"\mathrm", "{", "d", "}")) for name in ("dd", "dif")},
    r"\abs": Macro(typed(r"\left", "|", "#1", r"\right", "|"), (("x", typed("*")), *_ONE)),
    r"\norm": Macro(typed(r"\|", "#1", r"\|"), (("x", typed("*")), *_ONE)),
}
