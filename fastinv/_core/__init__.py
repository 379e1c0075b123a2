"""What every univariate law shares: `Distribution`, `Family`, truncation and supports."""
