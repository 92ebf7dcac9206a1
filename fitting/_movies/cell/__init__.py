"""Fit a movie in the outline that it shows, from whatever pattern was bleached."""
