"""The cost of a policy, and the functions A, B, G and H."""
