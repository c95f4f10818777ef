"""What a device is, before any pulse is played on it.

`device`, `qubits` and `couplings` are the tables of a device file, which `reader` reads and `presets`
builds. `spectrum` solves each qubit alone, through `scqubits_worker` and the disk `cache`, and
`qubit_engine` shows one such qubit to a user.

This package may import only `qga.support`.
"""
