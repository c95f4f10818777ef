"""Integration of a device's Hamiltonian and master equation under sampled pulses."""
