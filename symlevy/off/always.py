"""Never switch off."""

from typing import TYPE_CHECKING

from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.off.base import OffRule, Runner

if TYPE_CHECKING:
    from symlevy.measures.measure import Array


class AlwaysOn(OffRule):
    """The plain Lévy queue, at one constant rate. Its tail is the ruin probability at that premium rate."""

    example, switches = "AlwaysOn()", False

    def __init__(self) -> None:
        self._arguments = ()

    def workload(self, source: Input, exact: bool = False) -> Law:
        raise InputError(
            "Under AlwaysOn() there is no off period, and no V. Ask for lst, mean, tail or cost."
        )

    def run(self, runner: Runner, cycles: "Array") -> tuple["Array", "Array"]:
        return runner.while_empty(cycles)
