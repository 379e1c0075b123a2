"""Mathematical functions: `simd` on vector lanes, and `scalar` one value at a time."""
