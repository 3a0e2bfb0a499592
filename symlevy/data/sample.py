"""What was read from a user's data, and the options that say how."""

from dataclasses import dataclass, field

from symlevy.data.cells import Ratio
from symlevy.data.missing import Missing
from symlevy.data.span import Span
from symlevy.data.table import Column


@dataclass(frozen=True)
class Options:
    column: Column = None
    sheet: Column = None
    decimal: str | None = None
    missing: Missing = field(default_factory=Missing)
    header: bool | None = None
    unit: str | None = None
    rows: Span | None = None


@dataclass
class Sample:
    """Exact values with their weights. `count` rows gave them. `doubts` are for the user to settle."""

    origin: str
    values: list[Ratio]
    weights: list[Ratio]
    count: int
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
