"""The NumPy-named front."""
