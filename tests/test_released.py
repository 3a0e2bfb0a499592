"""What release 0.1 offered still stands. Run as a script, this prints what the installed release offers."""

import contextlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import symlevy as sl
from symlevy.cli.main import main

COMMANDS = [
    "solve discrete --intervals",
    "solve uniform --at 1",
    "solve uniform --set off=NPolicy(2) --set input=CompoundPoisson(1/2,Weibull(2,1))",
    "derive uniform A",
    "eval uniform tail --at 1",
    "eval uniform mean",
    "smooth uniform",
    "check uniform rho=1",
    "verify {folder}/claims.toml",
    "sweep uniform K=1:2:2",
    "sweep uniform K=1:2:2 -o {folder}/sweep.csv",
    "simulate uniform --cycles 999",
    "plot uniform G -o {folder}/G.png",
    "examples uniform",
]


def fields(value, path=""):
    if isinstance(value, dict):
        return {each for key, item in value.items() for each in fields(item, f"{path}.{key}")} | {
            f"{path}: object"
        }
    if isinstance(value, list):
        return {each for item in value for each in fields(item, f"{path}[]")} | {f"{path}: list"}
    return {path} | (set() if value is None else {f"{path}: {type(value).__name__}"})


def printed(*args):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(list(args))
    return out.getvalue()


def parameters(name, function):
    """Each by its place, unless it is keyword-only, and with its default."""
    found = inspect.signature(function).parameters.values()
    return {
        f"{name}({p.name} at {i if p.kind < p.KEYWORD_ONLY else '*'}, default "
        f"{'none' if p.default is p.empty else repr(p.default)})"
        for i, p in enumerate(found)
    }


def offered():
    model, found = sl.load("discrete"), set(sl.__all__)
    for name in sl.__all__:
        if name not in ("Formula", "Solution", "Theory") and not name.endswith(("Error", "Warning")):
            found |= parameters(name, getattr(sl, name))
    objects = [
        model,
        model.derive("A"),
        model.solve(),
        model.smooth()[0],
        model.intervals()[0],
        model.sweep(K=[1]),
    ]
    objects += [
        sl.Theory(),
        model.check("rho = 1"),
        model.simulate(99),
        sl.Audit("").run(),
        sl.Audit(""),
        sl.Claim(1, "<", 2),
    ]
    for each in objects:
        for name in (name for name in dir(each) if not name.startswith("_")):
            found.add(label := f"{type(each).__name__}.{name}")
            if inspect.isfunction(method := getattr(type(each), name, None)):
                found |= parameters(label, method)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "claims.toml").write_text("[[claim]]\nclaim = 'x > 1'\ncorrection = 'x > 0'")
        for command in COMMANDS:
            name, *rest = command.format(folder=folder).split()
            found |= fields(json.loads(printed(name, *rest, "--json")), command)
    for name in [*{command.split()[0] for command in COMMANDS}, "report", "figures"]:
        found |= {
            f"{name} {word.strip(',')}" for word in printed(name, "--help").split() if word.startswith("--")
        }
    return found


def test_nothing_released_is_gone():
    released = json.loads((Path(__file__).parent / "reference" / "released.json").read_text())
    assert len(released) > 500 and set(released) - offered() == set()


if __name__ == "__main__":
    print(json.dumps(sorted(offered()), indent=0))
