"""From files to raw intensities. Knows nothing of models."""
