"""Stream format 1: from a seed and a position to a word."""
