"""The steady-state workload: transforms, moments and distribution."""
