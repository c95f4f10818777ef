"""Qiskit's circuits and gates, taken for what they do. Importing a module from here imports Qiskit.

It may import `circuit` and `support`.
"""
