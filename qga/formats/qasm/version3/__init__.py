"""The reader of OpenQASM 3, which runs a program's classical part and leaves a Qiskit circuit.

`program` is the way in, and the other modules are its parts. They may import the rest of `formats.qasm`,
`formats.qiskit`, `circuit` and `support`.
"""
