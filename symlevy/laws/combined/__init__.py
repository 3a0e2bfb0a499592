"""Laws made from others: sums, mixtures, shifts and first passages."""
