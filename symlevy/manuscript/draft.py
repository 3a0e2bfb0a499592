"""A starter for a file of notes, with the names that open steps need."""

import json
from collections import Counter

from symlevy.syntax.names import latex_name
from symlevy.verifier.audit import Findings

_HEAD = """\
# Notes on a manuscript, for `symlevy verify FILE.tex --notes THIS_FILE`.
# Each name below keeps some steps open, and the most useful come first. Remove the # before a line only if
# the prose bears it out. A name that the prose defines goes under [definitions] or [names] instead.

# model = "model.toml"
where = []  # facts that the prose states, as in ['\\lambda < \\mu']
"""
_TAIL = """
[definitions]
# 'm' = '\\mu\\rho'

[names]  # the author's names for quantities of the model
# '\\bar{W}' = "mean"

# [[part]]  # the same keys, for some equations only
# equations = "3-5"
"""


def draft(findings: Findings) -> str:
    counts = Counter(name for verdict in findings.verdicts for name in verdict.needs if " " not in name)
    first = {name: v for v in reversed(findings.verdicts) for name in v.needs}
    drawn = {
        name
        for v in findings.verdicts
        for name in v.needs
        if any(x.startswith(f"{name} random") for x in v.domain)
    }

    def line(name: str, form: str) -> str:
        spelt, place = latex_name(name), " ".join(f"{first[name].file}:{first[name].line}".split())
        quoted = json.dumps(spelt) if "'" in spelt else f"'{spelt}'"
        return f"{form % quoted}  # open steps: {counts[name]}, the first at {place}\n"

    ranked = [name for name, _ in counts.most_common()]
    free = "".join(line(name, "  # %s,") for name in ranked if name not in drawn)
    laws = "".join(line(name, '# %s = "any"') for name in ranked if name in drawn)
    free = f"free = [  # names that take every allowed value\n{free}]"
    return f'{_HEAD}\n{free}\n\n[random]  # a law, or "any"\n{laws}{_TAIL}'
