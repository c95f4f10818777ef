"""The device model, and the integration of its Hamiltonian and master equation under sampled pulses.

`model.DeviceModel` is the way in. It is made of `subsystem` (the Hamiltonian), `lines` (what reaches
the qubits) and `noise`. Its `integrator` cuts a schedule into segments (`segments`), solves each
(`pieces`, `propagator`, `lindblad`) and chains the results (`evolution`, `measurement`).
`reference` does the same with QuTiP, and `fidelity` scores the outcome.

This package may import `qga.pulse`, `qga.device` and `qga.support`.
"""
