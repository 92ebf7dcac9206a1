"""What a fit found, as plain data."""
