"""A round movie, reduced to rings on the 1D-uFDM."""
