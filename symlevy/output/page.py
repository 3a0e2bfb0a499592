"""The findings on a manuscript as one HTML page, which needs no script and no other file."""

import re
from html import escape, unescape
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

from symlevy.output import referee
from symlevy.output.quoting import quoted
from symlevy.verifier.audit import Findings, Remark
from symlevy.verifier.verdict import Verdict

_ATTRIBUTES = {
    "display",
    "stretchy",
    "fence",
    "form",
    "mathvariant",
    "width",
    "linethickness",
    "columnalign",
    "minsize",
    "maxsize",
    "accent",
    "displaystyle",
}
_STYLE = """
:root { color-scheme: light dark; --line: #8884; --soft: #8881; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
article { display: grid; grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); gap: 0 1.5rem;
  border-top: 1px solid var(--line); border-left: 4px solid var(--mark, #999); padding: .6rem 0 .6rem .8rem; }
article p { margin: .2rem 0; overflow-wrap: anywhere; }
.refuted { --mark: #d1242f; } .likely-slip { --mark: #c26a00; } .proved { --mark: #1f8a43; }
.verdict { font-weight: 600; color: var(--mark, inherit); }
.formula { overflow-x: auto; overflow-y: hidden; padding: .4rem 0; }
.repair { background: var(--soft); padding: .4rem; }
math { font-size: 1.15em; width: max-content; } mtd { text-align: left; } code { overflow-wrap: anywhere; }
small { opacity: .8; } nav a { margin-right: 1rem; }
@media (max-width: 45rem) { article { grid-template-columns: minmax(0, 1fr); } }
"""
_SECTIONS = {
    "Errors": ("refuted",),
    "Likely slips": ("likely slip",),
    "Open": ("inherited", "open"),
    "Proved": ("proved",),
}


def _markup(element: Element) -> str:
    """Written out here, so that the author's text is escaped whatever the converter does with it."""
    given = {key: value for key, value in element.attrib.items() if key in _ATTRIBUTES}
    text = unescape(element.text or "")
    if element.tag == "mo" and text in "()[]|{}" and "fence" not in given:
        given.setdefault("stretchy", "false")
    attributes = "".join(f' {key}="{escape(value)}"' for key, value in given.items())
    inside = escape(text) + "".join(map(_markup, element))
    space = (
        '<mspace width="0.15em"></mspace>'
        if element.tag in ("mi", "mo") and len(text) > 1 and text.isalpha()
        else ""
    )
    whole = f"<{element.tag}{attributes}>{inside}</{element.tag}>"
    return f"<mrow>{space}{whole}{space}</mrow>" if space else whole


def typeset(formula: str) -> str:
    text = re.sub(r"\{\\rm\s*([A-Za-z]+)\}", r"\\mathrm{\1}", quoted(formula) or formula)
    try:
        return _markup(convert_to_element(text, display="block"))
    except Exception:  # the converter has no common class for its refusals
        return f"<code>{escape(formula)}</code>"


def _entry(
    item: Verdict | Remark, kind: str, words: list[str], formula: str, repair: str | None = None
) -> str:
    mended = (
        f'<div class="repair"><p>This is proved:</p><div class="formula">{typeset(repair)}</div></div>'
        if repair
        else ""
    )
    where = f"{escape(referee.name(item))} <small>{escape(referee.place(item))}</small>"
    said = "".join(f"<p>{escape(each)}</p>" for each in words if each)
    return (
        f'<article class="{kind.replace(" ", "-")}"><div><div class="formula">{formula}</div>{mended}</div>'
        f'<div><p><span class="verdict">{kind}</span> {where}</p>{said}</div></article>'
    )


def _step(verdict: Verdict) -> str:
    kind = referee.kind(verdict)
    domain = (
        f"Domain: {'; '.join(verdict.domain)}." if verdict.domain and kind in ("proved", "refuted") else ""
    )
    words = [domain, *verdict.warnings] if verdict else [referee.finding(verdict), domain]
    return _entry(verdict, kind, words, typeset(verdict.latex), verdict.suggestion)


def _remark(remark: Remark) -> str:
    shown = (
        f"<code>{escape(remark.latex)}</code>"
        if remark.kind == "unread"
        else typeset(remark.latex)
        if remark.latex
        else ""
    )
    words = (
        remark.about
        if remark.kind in ("unread", "missing")
        else remark.about.rpartition(" (")[2][:-1]
        if remark.kind == "assumed"
        else ""
    )
    return _entry(remark, {"assumed": "not checked"}.get(remark.kind, remark.kind), [words], shown)


def as_html(findings: Findings) -> str:
    sections = {
        title: [_step(each) for each in referee.of_kind(findings, *kinds)]
        for title, kinds in _SECTIONS.items()
    }
    sections["Not read"] = [_remark(each) for each in referee.unread(findings)]
    sections["Listed"] = [
        _remark(each) for each in findings.remarks if each.kind in ("definition", "assumed")
    ]
    shown = [(f"s{i}", title, rows) for i, (title, rows) in enumerate(sections.items()) if rows]
    links = "".join(f'<a href="#{key}">{title} ({len(rows)})</a> ' for key, title, rows in shown)
    body = "\n".join(f'<h2 id="{key}">{title}</h2>\n' + "\n".join(rows) for key, title, rows in shown)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{escape(findings.title)}</title><style>{_STYLE}</style></head>
<body><h1>{escape(findings.title)}</h1>
<p><strong>{escape(referee.counts(findings))}</strong> {escape(findings.source)}</p>
<p>{referee.METHOD}</p><nav>{links}</nav>
{body}
</body></html>"""
