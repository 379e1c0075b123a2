"""Laws made from other laws: truncation, shift and scale, and mixtures."""
