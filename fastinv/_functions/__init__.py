"""Laws from users' functions."""
