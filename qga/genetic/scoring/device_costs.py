"""What gates cost on a device, as plain numbers that the search can be given without knowing any physics."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import remainder, tau

import numpy as np

from qga.circuit.gate import Gate

ANGLE_STEPS = 8
ANGLES = np.linspace(-np.pi, np.pi, ANGLE_STEPS + 1)  # at which a table has entries
UNPLAYABLE = 0.1  # the error charged for a gate that the device lacks


@dataclass(frozen=True, eq=False)
class DeviceCosts:
    """The durations and errors of the native gates on some qubits of a device.

    Attributes:
        qubits: Their names. The search's qubit k is the device's `qubits[k]`.
        positions: Their places in the device, from 0.
        gates: The gate set that the device can play, as for `--gates`.
        coupling: The pairs that are coupled, as for `--coupling`, or None for a lone qubit.
        tables: For each kind of gate by name, [first wire, last wire, angle, (duration in ns, error)].
        rates_per_ns: The error that each qubit gathers as time passes.
        starts_idle: Whether the qubits start in |0⟩, where they wait for free.
        error_weight: The infidelity that a unit of the circuit's own error causes.
    """

    qubits: tuple[str, ...]
    positions: tuple[int, ...]
    gates: str
    coupling: str | None
    tables: dict[str, np.ndarray]
    rates_per_ns: np.ndarray
    starts_idle: bool
    error_weight: float

    def of(self, gate: Gate) -> tuple[float, float]:
        """The gate's duration in ns and its error."""
        if gate.name == "ROT" and abs(remainder(gate.angles[1], tau)) < 1e-9:
            return 0.0, 0.0  # only a virtual Z is left of it
        return self.lookup(gate.name, gate.wires, gate.angles[0] if gate.angles else 0.0)

    def lookup(self, name: str, wires: Sequence[int], angle: float = 0.0) -> tuple[float, float]:
        """The duration in ns and the error in the table of this name, interpolated between `ANGLES`."""
        table = self.tables[name][wires[0], wires[-1]]
        duration_ns, error = (np.interp(remainder(angle, tau), ANGLES, each) for each in table.T)
        return float(duration_ns), float(error)
