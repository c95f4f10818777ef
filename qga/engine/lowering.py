"""Decomposing and routing a circuit into native operations. Importing this module imports Qiskit."""

import cmath
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from math import atan2, pi
from typing import Literal

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction, Measure, Operation, Parameter, library
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from qga.circuit.circuit import Circuit
from qga.circuit.control_flow import ALWAYS, Condition, Step, straighten
from qga.engine.native import PRX_ANGLES, Plan
from qga.errors import InputError
from qga.pulse.ir import Call

Entanglers = Mapping[tuple[str, str], Literal["cz", "cx"]]

# Rough relative lengths, which are all that choosing between routings needs.
_LENGTH = {"prx": 2, "conditional_prx": 2, "cz": 3, "cnot": 20, "measure": 40, "reset": 40}
_NANOSECONDS = {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1.0, "ps": 1e-3}
# The trials of a long circuit together compile about this many gates.
_GATE_BUDGET = 4000
_NEGLIGIBLE = 1e-12
_HELD = "held_call"


@dataclass(frozen=True)
class NativeCircuit(Plan):
    keys: tuple[str, ...]  # of the classical bits

    def cost(self) -> tuple[int, int, int]:
        """The number of entanglers, then length, then the number of one-qubit pulses."""
        busy: dict[Hashable, int] = dict.fromkeys(self.input_qubits, 0)
        for call in self.calls:
            end = max(busy[qubit] for qubit in call.qubits) + _LENGTH.get(call.op, 0)
            busy.update(dict.fromkeys(call.qubits, end))
        counts = Counter(call.op for call in self.calls)
        return counts["cz"] + counts["cnot"], max(busy.values()), counts["prx"]


def lower(
    source: Circuit | QuantumCircuit, context: Hashable, qubits: Sequence[str], entanglers: Entanglers, *, trials: int
) -> NativeCircuit:
    """The cheapest of up to `trials` seeded compilations for as many qubits as the circuit has.

    A "cz" in `entanglers` works in both directions, and a "cx" only as (control, target).
    """
    fenced = isinstance(source, Circuit)
    draft = _Draft(_fence_oracles(source, context) if isinstance(source, Circuit) else source)
    target = _target(qubits, entanglers)
    trials = min(trials, max(2, _GATE_BUDGET // max(len(draft.circuit), 1))) if entanglers else 1
    candidates = []
    for seed, layout in enumerate(islice(_layouts(len(qubits)), trials)):
        compiler = generate_preset_pass_manager(
            optimization_level=3,
            target=target,
            initial_layout=layout,
            seed_transpiler=seed,
            qubits_initially_zero=False,
        )
        try:
            compiled = compiler.run(draft.circuit)
        except TranspilerError as error:
            raise _refusal(error) from None
        inputs = outputs = tuple(qubits)
        if compiled.layout is not None:
            inputs = tuple(qubits[k] for k in compiled.layout.initial_index_layout())
            outputs = tuple(qubits[k] for k in compiled.layout.final_index_layout())
        if len(set(entanglers.values())) > 1:
            compiled = _with_cnots(compiled, qubits, entanglers)
        candidates.append(
            NativeCircuit(draft.calls(compiled, qubits, barriers=not fenced), inputs, outputs, draft.keys)
        )
    return min(candidates, key=NativeCircuit.cost)


def _refusal(error: TranspilerError) -> InputError:
    return InputError(f"the circuit cannot be lowered to the device's gates: {' '.join(error.message.split())[:200]}")


def _target(qubits: Sequence[str], entanglers: Entanglers) -> Target:
    target = Target(num_qubits=len(qubits))
    held = Instruction(_HELD, 1, 0, [Parameter("index")])
    for operation in (library.RZGate(Parameter("angle")), library.SXGate(), library.XGate(), Measure(), held):
        target.add_instruction(operation, {(index,): None for index in range(len(qubits))})
    pairs = [tuple(map(qubits.index, pair)) for pair in entanglers]
    if set(entanglers.values()) == {"cx"}:
        target.add_instruction(library.CXGate(), dict.fromkeys(pairs))
    elif pairs:
        target.add_instruction(library.CZGate(), dict.fromkeys(pairs + [pair[::-1] for pair in pairs]))
    return target


def _with_cnots(compiled: QuantumCircuit, qubits: Sequence[str], entanglers: Entanglers) -> QuantumCircuit:
    """Turn the CZ of each pair that only has a CNOT into one.

    Given both gates in one target, Qiskit's optimiser can leave a CNOT pointing the wrong way and then give up.
    """
    wires = dict(zip(qubits, compiled.qubits, strict=True))
    cnots = [[wires[qubit] for qubit in pair] for pair, name in entanglers.items() if name == "cx"]
    directed = {frozenset(pair): pair for pair in cnots}
    rewritten = compiled.copy_empty_like()
    for step in compiled.data:
        if step.name == "cz" and (pair := directed.get(frozenset(step.qubits))):
            rewritten.h(pair[1])
            rewritten.cx(*pair)
            rewritten.h(pair[1])
        else:
            rewritten.append(step, copy=False)
    return Optimize1qGatesDecomposition(basis=["rz", "sx", "x"])(rewritten)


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


class _Draft:
    """A circuit without control flow, for Qiskit to compile.

    Calls that must come through unchanged are held in a list. An opaque instruction keeps the place of each, on its
    qubit and on the bits that it reads.
    """

    def __init__(self, source: QuantumCircuit) -> None:
        self.circuit = QuantumCircuit(source.num_qubits, source.num_clbits)
        self.keys = _keys(source)
        self._held: list[Call] = []
        for step in straighten(source):
            self._add(step)

    def _add(self, step: Step) -> None:
        operation = step.operation
        if step.condition != ALWAYS:
            self._add_conditional(step)
        elif operation.name == "reset":
            self._hold(Call("reset", step.qubits))
        elif operation.name == "delay":
            if operation.unit not in _NANOSECONDS:
                raise InputError(f"a delay in {operation.unit!r} depends on the hardware; give it in ns")
            duration_ns = float(operation.duration) * _NANOSECONDS[operation.unit]
            self._hold(Call("delay", step.qubits, {"duration_ns": duration_ns}))
        elif step.qubits:
            self.circuit.append(operation, step.qubits, step.clbits, copy=False)

    def _hold(self, call: Call, bits: Sequence[int] = ()) -> None:
        self.circuit.append(Instruction(_HELD, 1, len(bits), [float(len(self._held))]), call.qubits, bits)
        self._held.append(call)

    def _add_conditional(self, step: Step) -> None:
        pending = {qubit: np.eye(2) for qubit in step.qubits}
        for wires, matrix in _with_cancelling_entanglers(step.operation):
            qubits = [step.qubits[wire] for wire in wires]
            if len(qubits) == 1:
                pending[qubits[0]] = matrix @ pending[qubits[0]]
                continue
            for qubit in qubits:
                self._rotate_if(step.condition, qubit, pending[qubit])
                pending[qubit] = np.eye(2)
            self.circuit.cx(*qubits)
        for qubit, matrix in pending.items():
            self._rotate_if(step.condition, qubit, matrix)

    def _rotate_if(self, condition: Condition, qubit: int, matrix: np.ndarray) -> None:
        for angle, phase in _prx_rotations(matrix):
            for bits in condition:
                keyed = {self.keys[bit]: digit for bit, digit in bits.items()}
                arguments = {"angle": angle, "phase": phase, "condition": keyed}
                self._hold(Call("conditional_prx", (qubit,), arguments), list(bits))

    def calls(self, compiled: QuantumCircuit, qubits: Sequence[str], *, barriers: bool) -> tuple[Call, ...]:
        names = dict(zip(compiled.qubits, qubits, strict=True))
        calls = []
        for step in compiled.data:
            locus = tuple(names[qubit] for qubit in step.qubits)
            if step.name == _HELD:
                calls.append(replace(self._held[int(step.params[0])], qubits=locus))
            elif step.name == "rz":
                calls.append(Call("rz", locus, {"angle": float(step.params[0])}))
            elif step.name in PRX_ANGLES:
                calls.append(Call("prx", locus, {"angle": PRX_ANGLES[step.name]}))
            elif step.name == "measure":
                calls.append(Call("measure", locus, {"key": self.keys[compiled.find_bit(step.clbits[0]).index]}))
            elif step.name != "barrier" or barriers:
                calls.append(Call("cnot" if step.name == "cx" else step.name, locus))
        return tuple(calls)


def _keys(circuit: QuantumCircuit) -> tuple[str, ...]:
    """`c[0]` for a bit of a register, else `bit0`. Keys that start with an underscore are the pulse compiler's."""
    keys = []
    for position, bit in enumerate(circuit.clbits):
        names = (f"{register.name}[{index}]" for register, index in circuit.find_bit(bit).registers)
        keys.append(next((name for name in names if not name.startswith("_")), f"bit{position}"))
    return tuple(keys)


def _with_cancelling_entanglers(gate: Operation) -> Iterator[tuple[list[int], np.ndarray]]:
    """The wires and matrices of one-qubit gates and CNOTs that make `gate`. The CNOTs alone make the identity."""
    whole = QuantumCircuit(gate.num_qubits)
    whole.append(gate, whole.qubits)
    try:
        parts = transpile(whole, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False)
    except TranspilerError as error:
        raise _refusal(error) from None
    steps = [([parts.find_bit(qubit).index for qubit in step.qubits], step.matrix) for step in parts.data]
    steps = [(wires, matrix) for wires, matrix in steps if matrix is not None]
    parities = np.eye(gate.num_qubits, dtype=int)
    for wires, _ in steps:
        if len(wires) == 2:
            parities[wires[1]] ^= parities[wires[0]]
    if np.array_equal(parities, np.eye(gate.num_qubits)):
        yield from steps
        return
    hadamard, quarter = library.HGate().to_matrix(), library.SGate().to_matrix()
    for wires, matrix in steps:
        if len(wires) == 1:
            yield wires, matrix
        else:
            # A CNOT is a controlled phase of π between Hadamards, and that takes two CNOTs, which cancel.
            control, target = wires[:1], wires[1:]
            yield from [(control, quarter), (target, quarter @ hadamard), (wires, matrix)]
            yield from [(target, quarter.conj()), (wires, matrix), (target, hadamard)]


def _prx_rotations(matrix: np.ndarray) -> list[tuple[float, float]]:
    """The angle and phase of at most two PRX that make a one-qubit gate, up to its global phase.

    In SU(2) a PRX has the first column (cos(angle/2), −i·e^{i·phase}·sin(angle/2)), so its top entry is real. Undoing
    a π pulse swaps the two entries, and the pulse's phase can be chosen to make the new top one real.
    """
    top, bottom = map(complex, matrix[:, 0] / cmath.sqrt(np.linalg.det(matrix)))
    last = []
    if abs(top.imag) > _NEGLIGIBLE:
        phase = cmath.phase(1j * bottom)
        top, bottom = 1j * cmath.exp(-1j * phase) * bottom, 1j * cmath.exp(1j * phase) * top
        last = [(pi, phase)]
    if top.real < 0:
        top, bottom = -top, -bottom
    first = [(2 * atan2(abs(bottom), top.real), cmath.phase(1j * bottom))] if abs(bottom) > _NEGLIGIBLE else []
    return first + last
