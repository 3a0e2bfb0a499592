"""Put a report together, and write it with its figures and its notes."""

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from symlevy import __version__
from symlevy.core.files import replacing
from symlevy.errors import InputError, SymlevyError, shorten
from symlevy.output import tex
from symlevy.output.report.answer import answer
from symlevy.output.report.derivation import Section, sections
from symlevy.output.report.notes import notes
from symlevy.output.report.parts import Parts, table
from symlevy.output.typeset import listed
from symlevy.quantities.catalogue import Quantities
from symlevy.syntax.latex import latex

_COSTS = ("setup cost", "holding cost", "capacity cost", "maximal rate")


def notes_beside(report: Path) -> Path:
    return report.with_name(f"{report.stem}-notes.toml")


def _model(parts: Parts) -> Iterator[str]:
    model = parts.model
    yield (
        "The setting is that of Jacobovic and Kella (Probability in the Engineering and Informational "
        "Sciences 35, "
        f"2021; arXiv:1906.10621). Every formula here was derived by symlevy {__version__} from these "
        "primitives."
    )
    rows = [
        [tex.escape(key), rf"\texttt{{{tex.escape(shorten(value, 300))}}}"]
        for key, value in model.settings.stated.items()
        if key != "title"
    ]
    yield table(["key", "value"], rows, r"p{0.2\linewidth}>{\raggedright\arraybackslash}p{0.7\linewidth}")
    yield from (tex.escape(shorten(note, 400)) for note in model.system.notes)
    costs = model.problem.costs
    letters = [
        f"${latex(x)}$ is the {about}"
        for x, about in zip((costs.K, costs.h, costs.d, costs.r), _COSTS, strict=True)
        if x.is_Symbol
    ]
    yield f"Here {listed(letters)}." * bool(letters)
    yield "All symbols are positive." * bool(model.symbols)


def _body(parts: Parts) -> Iterator[str]:
    titled: dict[str, Section] = {"The answer": answer, "The model": _model, **sections(parts)}
    for title, section in titled.items():
        blocks: list[str] = []
        try:
            for block in section(parts):
                blocks.append(block)
        except SymlevyError as error:
            blocks.append(
                f"{'The rest of this' if blocks else 'This'} part is not available. {tex.escape(str(error))}"
            )
        yield "\n".join([rf"\section{{{title}}}", *filter(None, blocks)])


def write_report(quantities: Quantities, path: Path) -> None:
    """A .tex file gets its figures beside it, as NAME-G.pdf and so on, and notes for `verify`."""
    kind = path.suffix.lower()
    if kind not in (".tex", ".pdf"):
        raise InputError(f"Cannot tell the format of {shorten(path)}. End its name in .tex or .pdf.")
    if kind == ".pdf":
        tex.find_pdflatex()
    with TemporaryDirectory() as name, ExitStack() as outputs:
        folder, scratch = Path(name), outputs.enter_context(replacing(path))
        parts, source = (
            Parts(quantities, folder, re.sub(r"[^A-Za-z0-9-]", "-", path.stem)),
            folder / "report.tex",
        )
        title = quantities.settings.stated.get("title", "The optimal output rate")
        source.write_text(tex.document(title, list(_body(parts))), encoding="utf-8")
        if kind == ".tex":
            outputs.enter_context(replacing(notes_beside(path))).write_text(
                notes(parts.names, path), encoding="utf-8"
            )
            for figure in folder.glob("*.pdf"):
                shutil.copyfile(figure, outputs.enter_context(replacing(path.with_name(figure.name))))
        shutil.copyfile(source if kind == ".tex" else tex.compile_pdf(source), scratch)
