"""Exact numbers, balls and the algebra that every later stage shares."""
