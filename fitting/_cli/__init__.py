"""The `jufdm` command. It only parses, calls and prints."""

from .app import main

__all__ = ["main"]
