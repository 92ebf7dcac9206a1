"""Fits, runs, their JSON, and the catalogue of warnings."""
