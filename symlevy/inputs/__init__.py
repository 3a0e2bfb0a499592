"""Subordinators: the work that flows into the store."""
