"""From a circuit to native operations, to pulses, to a measured fidelity."""
