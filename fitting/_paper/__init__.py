"""Savage (2020), recomputed on the public interface of `jufdm`."""

from .reproduce import reproduce_paper

__all__ = ["reproduce_paper"]
