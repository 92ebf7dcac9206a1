"""Infer the parameters of any simulation that a user writes."""
