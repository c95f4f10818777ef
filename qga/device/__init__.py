"""Devices: their description, the presets, and the spectra of their qubits."""
