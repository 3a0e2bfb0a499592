"""From a derived expression to NumPy code that knows its own rounding error."""
