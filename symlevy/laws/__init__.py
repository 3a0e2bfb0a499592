"""Probability laws on [0, ∞): of jobs, of vacations, of counts, and of the workload V."""

from symlevy.laws.base import Law
from symlevy.laws.combined.moved import Moved
from symlevy.laws.foreign import as_law

Law.moved, Law.accepted = Moved, as_law
