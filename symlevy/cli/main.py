"""The command line's arguments. Nothing heavy is imported until a command runs."""

import argparse
import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from symlevy import __version__
from symlevy.cli.progress import clock
from symlevy.core.tables import printable
from symlevy.errors import AccuracyWarning, DataWarning, InputError, SymlevyError

_STATUS = "exit status: 0 success or proved, 1 refuted, 2 bad input, 3 neither proved nor refuted"
_OBJECTS_PER_COLLECTION = 400_000  # more than the imports make


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[:1].upper()}{message[1:300]}. See `{self.prog} --help`.")


def _parsers() -> tuple[_Parser, dict[str, _Parser]]:
    about = "Closed forms, exact optimal rates and verified derivations for Levy-driven storage systems."
    top = _Parser(prog="symlevy", description=about, epilog=_STATUS, allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"symlevy {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, module: str, summary: str, model: bool = True) -> Any:
        parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        parser.set_defaults(run=(module, name))
        if model:
            parser.add_argument(
                "model", metavar="MODEL", help="a model file, or the name of a shipped example"
            )
            parser.add_argument(
                "--set", action="append", default=[], metavar="NAME=VALUE", help="set a key or a parameter"
            )
            parser.add_argument(
                "--exact", action="store_true", help="refuse a numerical estimate, however long the wait"
            )
        parser.add_argument("--json", action="store_true", help="print only JSON")
        return parser.add_argument

    file: dict[str, Any] = {"type": Path, "metavar": "FILE"}
    add = command("solve", "solve", "find the optimal rate and its cost")
    add("--at", metavar="V,...", help="give the rate at these workloads, or counts")
    add("--digits", type=int, default=15, metavar="N", help="significant digits (default 15)")
    add(
        "--over",
        action="append",
        metavar="NAME[=LOW:HIGH]",
        help="also choose this parameter of the off rule",
    )
    add("--intervals", action="store_true", help="list each G_i of a discrete model, with its minimum")
    add("-o", "--output", help="write the policy table as CSV", **file)

    add = command("derive", "formulas", "print closed forms")
    add("names", nargs="*", metavar="NAME", help="quantities (default: from eta to G)")
    add("--format", choices=["text", "latex", "python"], default="text")
    add("--style", choices=["equation", "bare", "macros"], help="of LaTeX (default: numbered equations)")
    add("--expand", action="store_true", help="write each formula out, and not in the names of others")
    add("--steps", action="store_true", help="show the way from the definition, with each step proved")
    add("--erlang", action="store_true", help="keep Erlang distribution functions, as in the paper's (33)")
    add("--at", metavar="X", help="the argument; for moment, the order")
    add("-o", "--output", help="write to a file", **file)

    add = command("eval", "formulas", "evaluate a quantity")
    add("name", metavar="NAME")
    add("--at", metavar="X,...", help="the arguments; for moment, the orders")
    add("--digits", type=int, metavar="N", help="significant digits, in arbitrary precision")

    add = command("smooth", "formulas", "give the order of smoothness and the first jump at each breakpoint")
    add("name", nargs="?", default="G", metavar="NAME", help="A, B or G (default G)")
    add("--limit", type=int, default=20, metavar="N", help="breakpoints to list (default 20)")

    seconds: dict[str, Any] = {
        "type": float,
        "default": 10,
        "metavar": "S",
        "help": "time for a claim (default 10)",
    }
    add = command("check", "claims", "prove or refute an equation or inequality, in plain text or LaTeX")
    add("claim", metavar="CLAIM")
    add("--where", action="append", default=[], metavar="CONDITION")
    add("--seconds", **seconds)

    about = "check a LaTeX manuscript or files of claims, or with no file audit the paper"
    add = command("verify", "claims", about, model=False)
    add("files", nargs="*", type=Path, metavar="FILE", help="one .tex file, or any number of .toml files")
    add("--notes", help="what the manuscript's prose says of its names", **file)
    add("--draft-notes", help="write a starter for the notes", **file)
    add("--allow", action="append", default=[], type=Path, metavar="FOLDER", help="read inputs from here too")
    add("--format", choices=["text", "latex", "markdown", "html"], default="text")
    add("--all", action="store_true", help="show how every claim was understood, and its domain")
    add("--strict", action="store_true", help="count a refuted claim even if its correction is proved")
    add("--seconds", **seconds)
    add("-o", "--output", help="write to a file", **file)

    add = command("sweep", "grids", "solve over a grid")
    add("grids", nargs="+", metavar="NAME=START:STOP:COUNT")
    add("-o", "--output", help="write CSV to a file", **file)
    add("--plot", help="draw the least cost over one or two names", **file)

    add = command("simulate", "simulate", "estimate the cost and the workload from regenerative cycles")
    add("--cycles", type=float, default=100_000, metavar="N", help="(default 100000)")
    add("--seed", type=int, default=0, metavar="S")
    add("--at", metavar="X,...", help="levels at which the tail is estimated")
    add("--alpha", metavar="A,...", help="arguments at which the LST is estimated")
    add("--confidence", type=float, default=0.95, metavar="P")

    add = command("plot", "documents", "draw a quantity, or a sample path")
    add("name", metavar="NAME", help="a quantity with an argument, or path")
    add("-o", "--output", required=True, help="a .png, .pdf or .svg file", **file)
    add("--span", metavar="FROM:TO", help="of the horizontal axis")
    add("--cycles", type=int, metavar="N", help="to simulate, for tail and path")
    add("--seed", type=int, default=0, metavar="S")

    add = command("report", "documents", "write the whole derivation as a document")
    add("-o", "--output", required=True, help="a .tex or .pdf file", **file)

    add = command("figures", "documents", "redraw the paper's Figures 1 to 4", model=False)
    add("-o", "--output", required=True, type=Path, metavar="FOLDER")
    add("--format", choices=["pdf", "png", "svg"], default="pdf")

    add = command("examples", "documents", "list the shipped models, or print one", model=False)
    add("name", nargs="?", metavar="NAME")
    return top, commands.choices


def _run(argv: list[str], own_process: bool) -> int:
    top, commands = _parsers()
    if not argv or argv[0] not in commands:
        top.parse_args(argv)
        top.print_help()
        return 2
    # A formula may begin with a minus sign. With a space before it, it is not taken for an option.
    rest = [f" {a}" if a[:1] == "-" and a[:2] not in ("--", "-o") and a != "-h" else a for a in argv[1:]]
    args = commands[argv[0]].parse_intermixed_args(rest)
    module, name = args.run
    with warnings.catch_warnings(record=True) as caught, clock(name) if own_process else nullcontext():
        for category in (AccuracyWarning, DataWarning):
            warnings.simplefilter("always", category)
        status = getattr(import_module(f"symlevy.cli.{module}"), f"run_{name}")(args)
    for message in dict.fromkeys(str(each.message) for each in caught or []):
        print(f"warning: {printable(message)}", file=sys.stderr)
    sys.stdout.flush()
    return int(status or 0)


def _take_over_process() -> None:
    """Settings for a process that runs one command and then ends."""
    if hasattr(sys.stdout, "reconfigure"):  # a terminal that lacks λ still gets its answer
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many lasting objects and little garbage. Searching them for cycles, as they load and again
    # at exit, takes a quarter of a short run.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    # Our matrices are small, and BLAS's threads take longer to start and to spin down than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _take_over_process()
    try:
        return _run(list(sys.argv[1:] if argv is None else argv), argv is None)
    except SymlevyError as error:
        message = printable(str(error))
    except (RecursionError, MemoryError, OverflowError):
        message = "The model or formula is too large to work with. Simplify it, or give its symbols values."
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:  # Python's own status for a crash is 1, which here means "refuted"
        if sys.flags.dev_mode:
            raise
        print(
            f"internal error: {error!r}. Please report it; `python -X dev -m symlevy` shows where.",
            file=sys.stderr,
        )
        return 70
    print(f"error: {message}", file=sys.stderr)
    return 2
