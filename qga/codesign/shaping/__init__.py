"""Optimising the pulses of a whole circuit, on all ports together."""
