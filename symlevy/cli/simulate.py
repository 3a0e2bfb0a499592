"""The command `simulate`."""

import math
from argparse import Namespace
from dataclasses import asdict

from symlevy.cli.common import emit, emit_json, model_of, points
from symlevy.cli.progress import Progress
from symlevy.core.enclosures import to_float


def run_simulate(args: Namespace) -> None:
    levels, alphas = (
        None if text is None else [to_float(x) for x in points(text, option)]
        for text, option in ((args.at, "--at"), (args.alpha, "--alpha"))
    )
    options = {
        "levels": levels,
        "alphas": alphas,
        "confidence": args.confidence,
        "progress": Progress("cycles"),
    }
    result = model_of(args, quiet=True).simulate(args.cycles, args.seed, **options)
    if not args.json:
        emit(repr(result))
        return
    fields = asdict(result)
    for row in fields["estimates"]:
        row["derived"] = "inf" if row["derived"] == math.inf else row["derived"]
    emit_json(fields)
