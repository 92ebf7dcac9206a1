"""From raw intensities to a normalised recovery. Knows neither files nor models."""
