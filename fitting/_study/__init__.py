"""What derivatives say about a model before, or apart from, any fit."""
