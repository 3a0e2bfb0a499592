"""The commands `plot`, `report`, `figures` and `examples`."""

from argparse import Namespace
from pathlib import Path

from symlevy.cli.common import emit, emit_json, model_of, points
from symlevy.core.enclosures import to_float
from symlevy.core.tables import table
from symlevy.errors import InputError, unknown
from symlevy.spec.modelfile import EXAMPLES, example_names, read_settings


def _wrote(args: Namespace, *paths: Path) -> None:
    if args.json:
        emit_json({"files": list(map(str, paths))})
    else:
        emit("\n".join(f"Wrote {path}" for path in paths))


def run_plot(args: Namespace) -> None:
    from symlevy.output import plots

    plots.check_format(args.output)
    span = args.span and [to_float(end) for end in points(args.span.replace(":", ","), "--span")]
    ax = model_of(args).plot(args.name, plots.new_axes(), span=span, cycles=args.cycles, seed=args.seed)
    plots.save(ax.figure, args.output)
    _wrote(args, args.output)


def run_report(args: Namespace) -> None:
    from symlevy.output.report.document import notes_beside

    model_of(args).report(args.output)
    notes = notes_beside(args.output) if args.output.suffix.lower() == ".tex" else None
    if args.json:
        emit_json({"files": [str(args.output)], "notes": notes and str(notes)})
    else:
        _wrote(args, args.output, *filter(None, [notes]))


def run_figures(args: Namespace) -> None:
    from symlevy.output import plots
    from symlevy.verification import paper_module

    try:
        args.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {args.output}: {error.strerror}. Choose another.") from None
    figures = {
        args.output / f"figure{n}.{args.format}": f for n, f in enumerate(paper_module("figures").draw(), 1)
    }
    for path, figure in figures.items():
        plots.save(figure, path)
    _wrote(args, *figures)


def run_examples(args: Namespace) -> None:
    titles = {name: read_settings(EXAMPLES / f"{name}.toml").values["title"] for name in example_names()}
    if args.name is not None and args.name not in titles:
        raise unknown("example", args.name, titles)
    texts = {
        name: (EXAMPLES / f"{name}.toml").read_text("utf-8") for name in titles if args.name in (None, name)
    }
    if args.json:
        emit_json(
            {
                "examples": [
                    {"name": name, "title": titles[name], "text": text} for name, text in texts.items()
                ]
            }
        )
    else:
        emit(texts[args.name] if args.name else table(None, list(titles.items())))
