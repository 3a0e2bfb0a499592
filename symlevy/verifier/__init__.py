"""Prove or refute equations and inequalities."""
