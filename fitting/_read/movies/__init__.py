"""Movies: files → frames that are read on demand, with their calibration."""
