"""A thread, summed across and fitted along its length on the 1D-FDM."""
