"""The paper's problem, in which running costs are linear in the rate."""
