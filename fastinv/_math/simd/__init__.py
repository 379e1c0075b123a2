"""Elementary functions, the normal law and probabilities, on lanes."""
