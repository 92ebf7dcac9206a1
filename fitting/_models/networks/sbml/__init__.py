"""Published models, read through python-libsbml."""
