"""The solver for a convex running cost."""
