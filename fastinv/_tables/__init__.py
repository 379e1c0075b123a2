"""Look-up tables: how they are built and how kernels read them."""
