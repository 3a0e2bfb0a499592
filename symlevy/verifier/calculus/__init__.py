"""Limits, integrals, sums and means. SymPy may propose a step, and it counts only once it is checked."""
