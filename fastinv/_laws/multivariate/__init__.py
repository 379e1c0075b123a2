"""Distributions in several dimensions, each a map from the unit cube."""
