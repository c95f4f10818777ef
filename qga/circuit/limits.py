"""How large a written circuit may be, in the notation and in OpenQASM."""

MAX_BYTES = 4 << 20
MAX_BITS = 4096  # qubits, and also classical bits and gate definitions
MAX_GATES = 100_000
MAX_INCLUDES = 100
# The parsers recurse on each of these.
MAX_NESTING = 64  # of gate definitions, and of brackets
MAX_BLOCK_NESTING = 32
MAX_OPERATORS = 1000  # in one statement
MAX_STATEMENT_CHARACTERS = 65_536  # room for a barrier that lists every qubit
# Qiskit synthesises a modified gate at once, and a power from its whole matrix.
MAX_CONTROLLED_QUBITS = 16
MAX_POWER_QUBITS = 5
MAX_POWER = 1 << 20  # rounding errors grow with it
