"""Find what is where in a movie: the bleach, the dark level, the motion and the bleached bodies."""
