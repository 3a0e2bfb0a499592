"""The whole derivation of a model as a LaTeX document."""
