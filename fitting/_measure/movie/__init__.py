"""From frames to the mean of each ring about the spot. Lengths are in pixels."""
