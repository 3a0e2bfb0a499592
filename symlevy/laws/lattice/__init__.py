"""Laws whose values are all multiples of one step. Their masses are enclosed, and need no grid in floats."""
