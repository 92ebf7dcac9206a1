"""Hold a model against the measurement, for tables and movies alike, and say what is quoted."""
