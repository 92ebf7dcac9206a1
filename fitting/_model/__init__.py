"""From an experiment and parameters to a recovery curve. Knows nothing of data."""
