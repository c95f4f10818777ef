"""The compiled parts of the pulse optimiser."""
