"""Lanes, and the elementary functions that run on them."""
