"""Tuning of gate pulses against the simulated device."""
