"""Find the scene in a movie, and fit and judge it."""
