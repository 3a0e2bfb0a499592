"""Every pair of features, held against a reference that shares no code with symlevy. See README.md."""
