"""The set-up of numerical inversion: from a function to the pieces of its quantile function."""
