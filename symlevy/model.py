"""The model: what a user states, and everything that can be asked of it."""

from dataclasses import replace
from functools import cached_property
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symlevy.control.linear.intervals import Interval, intervals
from symlevy.control.linear.smoothness import Breakpoint, breakpoints
from symlevy.control.solution import Solution
from symlevy.core.exclusive import exclusive, turn
from symlevy.errors import InputError, shorten
from symlevy.quantities.catalogue import Quantities
from symlevy.quantities.formula import Formula
from symlevy.spec.modelfile import read_settings
from symlevy.spec.settings import KEYS, Settings
from symlevy.syntax.values import Value, finite

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from symlevy.simulation.estimates import Simulation
    from symlevy.sweep import Sweep
    from symlevy.verifier.verdict import Verdict


@exclusive
class Model:
    """A storage system with its costs. The arguments are the keys of a model file.

    An omitted cost or maximal rate stays the symbol K, h, d or r. A model never changes.
    """

    def __init__(
        self,
        input: Any,
        off: Any = None,
        observe: str = "workload",
        setup_cost: Value | None = None,
        holding_cost: Value | None = None,
        capacity_cost: Value | None = None,
        max_rate: Value | None = None,
        min_rate: Value | None = None,
        rate: Value = "optimal",
        parameters: Any = None,
        title: str | None = None,
        running_cost: Any = None,
        rates: Any = None,
        idle_cost: Value | None = None,
        setup_time: Any = None,
    ) -> None:
        values = (input, off, observe, setup_cost, holding_cost, capacity_cost, max_rate, min_rate, rate)
        given = dict(zip(KEYS, (*values, title, running_cost, rates, idle_cost, setup_time), strict=True))
        self.quantities = Quantities(Settings.of(given, {} if parameters is None else parameters))

    @staticmethod
    def of(settings: Settings) -> "Model":
        model = Model.__new__(Model)
        with turn():
            model.quantities = Quantities(settings)
        return model

    @property
    def settings(self) -> Settings:
        return self.quantities.settings

    def __getstate__(self) -> dict[str, Any]:
        return {"quantities": self.quantities}

    def set(self, **changes: Any) -> "Model":
        """A model with other values for some keys or parameters."""
        return Model.of(self.settings.changed(changes))

    def derive(
        self, name: str, at: Value | None = None, *, erlang: bool = False, exact: bool = False
    ) -> Formula:
        """A quantity by its name, or its value `at` one argument (for "moment", the order).

        `erlang` writes A, B and G with Erlang distribution functions ψ(x, n), as in the paper's (33).
        `exact` insists on a closed form, however long it takes.
        """
        if exact and not self.settings.exact:
            return self._patient.derive(name, at, erlang=erlang)
        place = None if at is None else finite(at, f"The argument of {shorten(name)}")
        return self.quantities.formula(str(name), place, bool(erlang))

    @cached_property
    def _patient(self) -> "Model":
        return Model.of(replace(self.settings, exact=True))

    def solve(self, digits: int = 15, *, exact: bool = False, over: Any = None) -> Solution:
        """The optimal policy. Every symbol needs a value. `exact` insists on an exact or certified one.

        `over` names a parameter of the off rule to choose too: "n", "D=1:20" or {"D": (1, 20)}.
        """
        return (self._patient if exact else self).quantities.solve(digits, over)

    def smooth(self, name: str = "G", limit: int = 20) -> list[Breakpoint]:
        """The first `limit` breakpoints of A, B or G, each with its order of smoothness and first jump."""
        return breakpoints(self.quantities.paper("smooth"), name, _limit(limit))

    def intervals(self, limit: int = 200) -> list[Interval]:
        """For a discrete law, the first `limit` of the paper's G_i, each with its exact minimum."""
        return list(islice(intervals(self.quantities.paper("The table of intervals")), _limit(limit)))

    def check(self, claim: str, where: Any = (), seconds: float = 10) -> "Verdict":
        """Whether an equation or inequality, in plain text or LaTeX, holds for this model."""
        from symlevy.verifier.meaning.context import Context
        from symlevy.verifier.reading import read_claim

        return read_claim(claim, where, Context(self.quantities)).check(seconds)

    def sweep(self, **grids: Any) -> "Sweep":
        """The optimum in floats over arrays of costs, rate limits or parameters, which broadcast together."""
        from symlevy.sweep import Sweeper

        return Sweeper(self.settings, list(grids))(list(grids.values()))

    def simulate(self, cycles: int = 100_000, seed: int = 0, **options: Any) -> "Simulation":
        """Estimates with confidence intervals. Options: `alphas`, `levels`, `confidence`, `progress`."""
        from symlevy.simulation.estimates import simulate

        return simulate(self.quantities, cycles, seed, **options)

    def sample_path(self, cycles: int = 3, seed: int = 0) -> tuple[Any, Any]:
        """Times and workloads at the corners of one simulated path."""
        from symlevy.simulation.estimates import sample_path

        return sample_path(self.quantities, cycles, seed)

    def plot(self, name: str, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw a quantity, or a sample "path". Options: `span`, and for the tail `cycles` and `seed`."""
        from symlevy.output.plots import plot

        return plot(self.quantities, name, ax, **options)

    def report(self, path: str | PathLike[str]) -> None:
        """Write the whole derivation to a .tex file, with NAME-notes.toml for `verify`, or to a .pdf."""
        from symlevy.output.report.document import write_report

        write_report(self.quantities, Path(path))

    def __repr__(self) -> str:
        stated = (f"{key}={shorten(value, 200)!r}" for key, value in self.settings.stated.items())
        return f"Model({', '.join(stated)})"

    def _repr_html_(self) -> str:
        from symlevy.core.tables import html

        return html(
            ["model", ""], [[key, shorten(value, 200)] for key, value in self.settings.stated.items()]
        )


def _limit(limit: Any) -> int:
    if not isinstance(limit, int) or not 1 <= limit <= 100_000:
        raise InputError(f"limit is {shorten(limit)}. Give a whole number from 1 to 100,000.")
    return limit


def load(source: str | PathLike[str], /, **changes: Any) -> Model:
    """The model in a file, or a shipped example by its name, with other values for any keys or parameters."""
    if not isinstance(source, str | PathLike):
        raise InputError(f"load got {shorten(source)}. Give the path of a model file, or an example's name.")
    return Model.of(read_settings(Path(source)).changed(changes))
