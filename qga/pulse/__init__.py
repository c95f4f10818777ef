"""Waveforms, the gates made of them, and schedules of samples on ports."""
