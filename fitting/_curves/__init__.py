"""Normalise, fit, join and judge recovery curves."""
