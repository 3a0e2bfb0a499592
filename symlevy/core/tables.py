"""Tables for the terminal and for notebooks."""

from collections.abc import Sequence
from html import escape


def printable(text: str) -> str:
    """A user's text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def table(header: Sequence[str] | None, rows: Sequence[Sequence[str]], indent: str = "") -> str:
    lines = [header, *rows] if header else rows
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def html(header: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> str:
    def cells(tag: str, row: Sequence[str]) -> str:
        texts = (escape(cell).replace("$", "<span>$</span>") for cell in row)
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in texts) + "</tr>"

    body = cells("th", header) + "".join(cells("td", row) for row in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>' + "".join(
        f"<p>{escape(n)}</p>" for n in notes
    )
