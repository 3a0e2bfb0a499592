"""Probability laws on [0, ∞): of jobs, of vacations, of counts, and of the workload V."""
