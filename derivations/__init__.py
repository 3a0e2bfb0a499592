"""The audit of Jacobovic and Kella's paper, one module to a section. It uses only the public library."""
