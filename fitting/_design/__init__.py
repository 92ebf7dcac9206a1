"""What tells the cells of a run apart, and which of that makes its groups."""
