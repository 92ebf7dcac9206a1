"""How files would be read, shown before anything is fitted."""
