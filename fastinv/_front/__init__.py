"""The short way from Python to a kernel: one compiled function that checks, allocates and draws."""
