"""The parts of the OpenQASM 3 reader. `qga.circuit.qasm3_import` runs a program with them."""
