"""What every univariate law shares: `Distribution`, `Family`, and the kinds of `Law`."""
