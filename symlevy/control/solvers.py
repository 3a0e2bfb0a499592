"""Which solver takes a problem."""

from symlevy.control.linear.solver import Linear
from symlevy.control.optimum import Optimum
from symlevy.control.problem import Problem


def solver_for(problem: Problem) -> Optimum:
    return Linear(problem)
