"""Laws in floats: measures, their transforms on grids, and confirmed estimates."""
