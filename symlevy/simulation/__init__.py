"""A simulator that runs the off rule itself and uses no derived formula, as an independent witness."""
