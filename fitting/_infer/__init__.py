"""Put a model and an optimiser to a measurement, and judge what comes out."""
