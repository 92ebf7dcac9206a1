"""Statistics over cells."""
