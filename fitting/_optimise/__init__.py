"""Least squares by optax, with intervals. Knows nothing of FRAP."""
