"""Reaction schemes that a user writes as species and arrows."""
