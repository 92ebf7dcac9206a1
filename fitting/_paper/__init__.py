"""Savage (2020), recomputed on the public interface of `jufdm`."""

from .run import reproduce_paper

__all__ = ["reproduce_paper"]
