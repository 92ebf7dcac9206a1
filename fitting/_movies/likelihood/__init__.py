"""The fit of a movie that has been projected on modes, whatever gave the modes."""
