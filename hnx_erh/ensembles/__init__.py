"""Distributions over binary matrices: draw one, give moments and tails. Arrays only, no labels."""
