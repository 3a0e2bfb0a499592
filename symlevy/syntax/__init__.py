"""Reading and printing formulas, as plain text and as LaTeX."""
