"""The decision: a system, its costs, policies, and one solver to a folder."""
