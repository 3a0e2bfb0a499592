"""A manuscript as one text, with its inputs followed and its macros expanded, that still knows each line."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from pathlib import Path

from symlevy.errors import InputError, shorten
from symlevy.manuscript.files import Files, Piece, Place
from symlevy.manuscript.macros import DEFINERS, STANDARD, Macro
from symlevy.manuscript.stream import Stream, joined

MAX_DEPTH = 60  # of macros within macros
MAX_GROWTH = 500_000  # pieces that macros may add, beyond ten for each piece of the files
_END = "\0"  # of a file
_INPUTS = (r"\input", r"\include", r"\subfile", r"\import", r"\subimport", r"\InputIfFileExists")
# A new meaning for these changes their look, and not what they do.
_KEPT = re.compile(
    r"\\((begin|end)(\{(equation|align|gather|multline|eqnarray|subequations|cases|document)\*?\})?|left|right|label"
    r"|tag|(sub)*section|chapter|appendix|frac|sqrt|sum|int|lim|nonumber|input|include|\[|\]|\\)"
)
_PRIMITIVE_TESTS = (
    "",
    "x",
    "num",
    "dim",
    "odd",
    "cat",
    "case",
    "defined",
    "csname",
    "mmode",
    "vmode",
    "hmode",
)


class Source:
    def __init__(self, path: Path, allowed: Iterable[Path] = ()) -> None:
        self.files, self._stream = Files(path, allowed), Stream()
        self._macros: dict[str, Macro] = dict(STANDARD)
        self._undo: list[list[tuple[str, Macro | None]]] = []  # for each open group, within the document
        self._tests = {rf"\if{name}": True for name in (*_PRIMITIVE_TESTS, "true")} | {r"\iffalse": False}
        self._open: list[tuple[Path, str]] = []  # each file, and the folder that its inputs start from
        self._room, self._in_document, self._out = MAX_GROWTH, False, list[Piece]()
        self._enter(path, "")
        while self._stream:
            self._step(self._stream.take())
        self._join()

    def place(self, position: int) -> Place:
        return self._places[max(bisect_right(self._starts, position) - 1, 0)]

    def _join(self) -> None:
        parts, size, last = list[str](), 0, ""
        self._starts, self._places = [0], [Place(self.files.main.as_posix(), 1)]
        for text, place, _ in self._out:
            if text[0].isalpha() and last[:1] == "\\" and last[-1].isalpha():
                text = f" {text}"
            if place != self._places[-1]:
                self._starts.append(size)
                self._places.append(place)
            parts.append(text)
            size, last = size + len(text), text
        self.text, self._out = "".join(parts), []

    def _enter(self, path: Path, base: str) -> None:
        if path.resolve() in [each for each, _ in self._open]:
            chain = " → ".join([*(each.name for each, _ in self._open), path.name])
            raise InputError(f"{path.name} is an input of itself: {chain}. Remove one of these inputs.")
        pieces = list(self.files.pieces(path))
        self._room += 10 * len(pieces)
        self._open.append((path.resolve(), base))
        self._stream.push([*pieces, Piece(_END, Place(path.name, 0))])

    def _set(self, name: str, macro: Macro, everywhere: bool) -> None:
        if name.startswith(r"\the") and re.fullmatch(r"equation|(sub)?section|chapter", name[4:]):
            place = self._out[-1].place if self._out else Place("", 0)
            texts = (r"\theformat", f"{{{name[4:]}}}{{{joined(macro.body)}}}")
            self._out += [Piece(text, place) for text in texts]
        elif name and not _KEPT.fullmatch(name):
            if self._undo and not everywhere:
                self._undo[-1].append((name, self._macros.get(name)))
            self._macros[name] = macro

    def _group(self, opens: bool) -> None:
        if opens and self._in_document:
            self._undo.append([])
        for name, macro in reversed(self._undo.pop()) if not opens and self._undo else ():
            self._macros.pop(name, None)
            self._macros.update({name: macro} if macro else {})

    def _expand(self, piece: Piece, macro: Macro) -> None:
        pieces = macro.used(piece, self._stream)
        self._room -= len(pieces) + 1
        if piece.depth > MAX_DEPTH or self._room < 0:
            problem = (
                "is defined through itself" if piece.depth > MAX_DEPTH else "makes the text grow too large"
            )
            raise InputError(
                f"{piece.place}: The macro {shorten(piece.text)} {problem}. Define it another way."
            )
        self._stream.push(pieces)

    def _step(self, piece: Piece) -> None:
        text, stream = piece.text, self._stream
        if text == _END:
            self._open.pop()
        elif text[0] != "\\":
            if text in "{}":
                self._group(text == "{")
            self._out.append(piece)
        elif piece.depth >= 0 and text in self._macros:
            self._expand(piece, self._macros[text])
        elif text in DEFINERS:
            stream.accept("*")
            for name, macro in DEFINERS[text](stream).items():
                if text != r"\providecommand" or self._macros.get(name) is STANDARD.get(name):
                    self._set(name, macro, text in (r"\gdef", r"\xdef"))
        elif text == r"\let":
            name, _, old = joined(stream.argument()), stream.accept("="), stream.argument()
            self._set(
                name, self._macros.get(joined(old)) or Macro(tuple(p._replace(depth=-1) for p in old)), False
            )
        elif text in (r"\begin", r"\end"):
            self._environment(piece)
        elif text in (*_INPUTS, r"\usepackage", r"\RequirePackage", r"\endinput"):
            self._input(piece)
        elif not self._conditional(text):
            self._out.append(piece)

    def _environment(self, piece: Piece) -> None:
        whole = piece._replace(text=f"{piece.text}{{{joined(self._stream.argument())}}}")
        if whole.text in self._macros:
            self._expand(whole, self._macros[whole.text])
            return
        self._in_document |= whole.text == r"\begin{document}"
        self._group(piece.text == r"\begin")
        if whole.text != r"\end{document}" or len(self._open) == 1:
            self._out.append(whole)

    def _input(self, piece: Piece) -> None:
        stream, base = self._stream, self._open[-1][1] if self._open else ""
        if piece.text == r"\endinput":
            while stream and stream.peek() not in (_END, ""):
                stream.take()
        elif piece.text in _INPUTS:
            if "import" in piece.text:
                base = str(Path(base if "sub" in piece.text else "") / self._name())
            if path := self.files.find(self._name(), ".tex", piece.place, base):
                self._enter(path, base)
        else:
            options, names = joined(stream.optional() or ()), joined(stream.argument())
            self._out.append(piece._replace(text=f"\\usepackage[{options}]{{{names}}}"))
            paths = [self.files.find(name, ".sty", piece.place, quiet=True) for name in names.split(",")]
            for path in reversed(paths):
                if path and path.resolve() not in self.files.read:
                    self._enter(path, base)

    def _name(self) -> str:
        """Of a file, with any plain macro in it expanded."""
        stream, pieces = self._stream, list[Piece]()
        if stream.peek() == "{":
            pieces = stream.argument()
        else:
            while stream and not (piece := stream.take()).text.isspace():
                if piece.text[0] in ("\\", "}", _END):
                    stream.push([piece])
                    break
                pieces.append(piece)
        return joined(
            part for p in pieces for part in (self._macros[p.text].body if p.text in self._macros else [p])
        )

    def _conditional(self, text: str) -> bool:
        """A test that cannot be worked out here takes its first branch."""
        stream, switch = self._stream, re.fullmatch(r"\\(\w+?)(true|false)", text)
        if text == r"\newif":
            self._tests[joined(stream.argument())] = False
        elif text in self._tests:
            if not self._tests[text] or (text == r"\if" and stream.accept("0")):
                self._skip(r"\else")
        elif switch and rf"\if{switch[1]}" in self._tests:
            self._tests[rf"\if{switch[1]}"] = switch[2] == "true"
        elif text == r"\else":
            self._skip()
        elif text != r"\fi":
            return False
        return True

    def _skip(self, *ends: str) -> None:
        depth, stream = 0, self._stream
        while (text := stream.peek()) not in (_END, ""):
            stream.take()
            if depth == 0 and text in (r"\fi", *ends):
                return
            depth += (text in self._tests) - (text == r"\fi")
