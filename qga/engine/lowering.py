"""Decomposing and routing a circuit into native operations. Importing this module imports Qiskit."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager

from qga.circuit.circuit import Circuit
from qga.errors import InputError

NATIVE_GATES = ("rz", "sx", "x", "cz")
# Rough relative lengths, which are all that choosing between routings needs.
_LENGTH = {"rz": 0, "sx": 2, "x": 2, "cz": 3}


@dataclass(frozen=True)
class Operation:
    """A native gate on physical qubits. Only `rz` has an angle."""

    name: str
    qubits: tuple[str, ...]
    angle: float = 0.0


@dataclass(frozen=True)
class NativeCircuit:
    """Operations that take logical qubit k from `input_qubits[k]` to `output_qubits[k]`."""

    operations: tuple[Operation, ...]
    input_qubits: tuple[str, ...]
    output_qubits: tuple[str, ...]

    @property
    def counts(self) -> dict[str, int]:
        counts = Counter(operation.name for operation in self.operations)
        return {name: counts[name] for name in NATIVE_GATES if counts[name]}

    def cost(self) -> tuple[int, int, int]:
        """CZ count, then length, then the number of one-qubit pulses."""
        busy = dict.fromkeys(self.input_qubits, 0)
        for operation in self.operations:
            end = max(busy[qubit] for qubit in operation.qubits) + _LENGTH[operation.name]
            busy.update(dict.fromkeys(operation.qubits, end))
        counts = Counter(self.counts)
        return counts["cz"], max(busy.values()), counts["sx"] + counts["x"]


def lower(
    circuit: Circuit, context: Hashable, qubits: Sequence[str], couplers: Sequence[Sequence[str]], *, trials: int
) -> NativeCircuit:
    """The cheapest of `trials` seeded compilations for as many qubits as the circuit has."""
    source = _fence_oracles(circuit, context)
    edges = [(qubits.index(first), qubits.index(second)) for first, second in couplers]
    coupling_map = CouplingMap(edges + [edge[::-1] for edge in edges]) if edges else None
    candidates = []
    for seed, layout in enumerate(islice(_layouts(len(qubits)), trials if edges else 1)):
        compiler = generate_preset_pass_manager(
            optimization_level=3,
            basis_gates=list(NATIVE_GATES),
            coupling_map=coupling_map,
            initial_layout=layout,
            seed_transpiler=seed,
            qubits_initially_zero=False,
        )
        candidates.append(_native(compiler.run(source), qubits))
    return min(candidates, key=NativeCircuit.cost)


def _layouts(nbit: int) -> Iterator[list[int] | None]:
    """Qiskit's own choice of layout, alternating with random ones.

    Qiskit picks the layout with the fewest SWAPs, but a SWAP that merges with a gate costs one CZ and not three.
    """
    generator = np.random.default_rng(0)
    while True:
        yield None
        yield generator.permutation(nbit).tolist()


def _fence_oracles(circuit: Circuit, context: Hashable) -> QuantumCircuit:
    """The circuit in Qiskit, with barriers that keep each oracle a black box to the optimiser."""
    fenced = QuantumCircuit(circuit.nbit)
    for gate in circuit.gates:
        if gate.kind.is_oracle:
            if context is None:
                raise InputError(f"{gate.name} reads a context, so the circuit can only be verified case by case")
            fenced.barrier(*gate.wires)
        fenced.compose(Circuit(circuit.nbit, (gate,)).to_qiskit(context), inplace=True)
        if gate.kind.is_oracle:
            fenced.barrier(*gate.wires)
    return fenced


def _native(compiled: QuantumCircuit, qubits: Sequence[str]) -> NativeCircuit:
    names = dict(zip(compiled.qubits, qubits, strict=True))
    operations = tuple(
        Operation(step.name, tuple(names[qubit] for qubit in step.qubits), *map(float, step.params))
        for step in compiled.data
        if step.name != "barrier"
    )
    if compiled.layout is None:
        return NativeCircuit(operations, tuple(qubits), tuple(qubits))
    inputs, outputs = compiled.layout.initial_index_layout(), compiled.layout.final_index_layout()
    return NativeCircuit(operations, tuple(qubits[k] for k in inputs), tuple(qubits[k] for k in outputs))
