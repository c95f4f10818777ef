"""Qiskit's circuits and gates, taken for what they do. Importing a module from here imports Qiskit.

There is one way in. `opening` makes standard gates of any Qiskit object, `measurements` sets aside what is not a gate,
and `rewriting` puts standard gates into those of a gate set, which `translation` does for a whole target.
`control_flow` and `outcomes` follow a circuit's conditions. The way out is `qga.circuit.qiskit_export`.

It may import `circuit` and `support`.
"""
