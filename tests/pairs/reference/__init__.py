"""The right answers for a model, from first principles. Nothing in this folder imports symlevy."""
