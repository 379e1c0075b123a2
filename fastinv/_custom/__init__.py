"""Laws from users' own data and functions."""
