"""Gates and circuits, and the ways to write them down.

- `gate`, `kinds` and `circuit`: a gate, what gives it its matrix and its rules, and a sequence of gates.
- `gate_types`, `hardware` and `custom`: the gates and the pairs of qubits that a search may use.
- `words` and `one_qubit`: a one-qubit matrix in the gates of a set.
- `notation`, `drawing`, `latex`, `qasm` and `qiskit_export`: a circuit as text, as a picture and in Qiskit.
- `standard_gates`: what Qiskit and OpenQASM call our gates.

It may import only `support`. Qiskit is loaded by `qiskit_export` and `qiskit_order` alone, when they are first needed.
"""
