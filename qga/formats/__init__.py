"""Reading what other tools write: OpenQASM, Qiskit's objects, and matrices and states.

It may import `circuit` and `support`.
"""
