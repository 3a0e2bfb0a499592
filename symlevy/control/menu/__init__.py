"""The solver for a finite menu of rates."""
