"""Genetic search for quantum circuits, proven on calibrated pulses."""

__version__ = "0.1.0"
