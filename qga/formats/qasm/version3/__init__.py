"""The parts of the OpenQASM 3 reader. `qga.formats.qasm.version3.program` runs a program with them."""
