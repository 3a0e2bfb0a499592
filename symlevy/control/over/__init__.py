"""The choice of a parameter of the off rule, jointly with the rate."""
