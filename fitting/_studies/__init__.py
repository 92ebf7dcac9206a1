"""Sensitivity and planning."""
