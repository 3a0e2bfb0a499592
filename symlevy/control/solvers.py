"""Which solver takes a problem."""

from symlevy.control.always import Always
from symlevy.control.convex.solver import Convex
from symlevy.control.linear.solver import Linear
from symlevy.control.menu.solver import Menu
from symlevy.control.optimum import Optimum
from symlevy.control.problem import Problem


def solver_for(problem: Problem) -> Optimum:
    if not problem.system.off.switches:
        return Always(problem)
    return Menu(problem) if problem.costs.rates else Convex(problem) if problem.curved else Linear(problem)
