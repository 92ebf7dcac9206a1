"""The kinetic models, and the response of an experiment on the `jufdm` operators."""
