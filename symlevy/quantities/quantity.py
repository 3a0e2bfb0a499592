"""What a named quantity says about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp

if TYPE_CHECKING:
    from symlevy.quantities.derived import Derived
    from symlevy.quantities.formula import Formula
    from symlevy.quantities.names import Names


@dataclass(frozen=True)
class Quantity:
    """`derive` makes its formula, and `latex` is its symbol in the paper."""

    name: str
    latex: str
    derive: Callable[["Derived", "Quantity"], "Formula"]
    reach: Callable[["Derived"], float] | None = None  # how far a plot goes, if it takes an argument
    default: bool = False  # whether `derive` prints it unasked
    scope: str = (
        "policy"  # what it depends on: the "input", the "system" and costs, or V's "law" or a "policy"
    )
    label: str | None = None  # of a plot's axis, if not the symbol
    drawn: str = "line"  # or as a "curve" of λ, a "rate", a "tail" or at "whole" numbers
    below: sp.Expr = sp.oo  # its argument is less than this
    has_zero: bool = False  # whether it changes sign, so that no relative accuracy is possible there
    at: Callable[["Derived", "Quantity", sp.Expr], "Formula"] | None = (
        None  # if each argument has its own formula
    )
    derivative: str | None = None  # the quantity that is its right derivative
    at_zero: Callable[["Derived", int], sp.Expr] | None = (
        None  # its derivatives at 0, where the formula is 0/0
    )
    applies: Callable[["Derived"], bool] = lambda model: True  # whether a model has it
    start: Callable[["Derived"], float] = lambda model: 0.0  # where a plot begins
    spellings: tuple[str, ...] = ()  # its other names in a claim
    about: str = ""  # what it is, in words
    # It in the names of other quantities, or None where its closed form reads better.
    form: Callable[["Names"], sp.Expr | None] = lambda names: None
    # Its definition, and then the steps from there to its closed form.
    way: Callable[["Names"], list[sp.Expr]] = lambda names: []

    @property
    def is_function(self) -> bool:
        return self.reach is not None
