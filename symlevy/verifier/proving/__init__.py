"""Proofs and counterexamples for relations between plain formulas."""
