"""An off period that is given only by the law of its work."""

from typing import Any

from symlevy.errors import InputError
from symlevy.inputs.base import Input
from symlevy.laws.base import Law
from symlevy.laws.foreign import as_law
from symlevy.off.base import OffRule


class Workload(OffRule):
    """V has this law. Only EZ ≥ 0 is checked: that some stopping time gives the law is the user's claim."""

    example, runs = "Workload(Erlang(3, 1))", False

    def __init__(self, law: Any) -> None:
        self._arguments = (as_law(law, "Workload's law"),)
        share, self.law = self._arguments[0].without_zero()
        if share != 1:
            raise InputError("Workload's law has the value 0, but an on period starts with work. Remove it.")

    def workload(self, source: Input, exact: bool = False) -> Law:
        return self.law
