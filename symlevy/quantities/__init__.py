"""Each named quantity of a model, and the Formula that holds it."""
