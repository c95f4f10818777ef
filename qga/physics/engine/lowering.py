"""Decomposing and routing a circuit into native operations. Importing this module imports Qiskit."""

import warnings
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import islice, repeat
from typing import Any, Literal

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Measure, Parameter, library
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from qga.circuit.circuit import Circuit
from qga.formats.qiskit.opening import standard_circuit
from qga.formats.qiskit.settings import default_routing
from qga.physics.engine.deviation import deviation
from qga.physics.engine.draft import HELD_NAMES, Draft
from qga.physics.engine.native import Plan
from qga.physics.engine.overrides import PAIR_OPS, Overrides, is_everywhere
from qga.support.errors import InputError, Note

Entanglers = Mapping[tuple[str, str], Literal["cz", "cx"]]

_PULSES = ("prx", "x", "y", "sx", "h")
# Rough relative lengths, which are all that choosing between routings needs.
_LENGTH = {
    **dict.fromkeys((*_PULSES, "conditional_prx"), 2),
    **dict.fromkeys(("cz", "cphase", "exchange"), 3),
    "cnot": 20,
    "measure": 40,
    "reset": 40,
}
# The trials of a long circuit together compile about this many gates.
_GATE_BUDGET = 4000
_EXACT = 1e-9  # the error at which a search calls a circuit exact


def _cost(plan: Plan) -> tuple[int, int, int]:
    """The number of entanglers, then length, then the number of one-qubit pulses."""
    busy: dict[Hashable, int] = dict.fromkeys(plan.input_qubits, 0)
    for call in plan.calls:
        end = max(busy[qubit] for qubit in call.qubits) + _LENGTH.get(call.op, 0)
        busy.update(dict.fromkeys(call.qubits, end))
    counts = Counter(call.op for call in plan.calls)
    return sum(counts[op] for op in PAIR_OPS), max(busy.values()), sum(counts[op] for op in _PULSES)


def lower(
    source: Circuit | QuantumCircuit,
    context: Hashable,
    qubits: Sequence[str],
    entanglers: Entanglers,
    *,
    trials: int,
    overrides: Overrides = frozenset(),
) -> Plan:
    """The cheapest of several seeded compilations. A note says so if it is not exact.

    Args:
        source: The circuit.
        context: What its oracles read.
        qubits: The device's qubits to use, as many as the circuit has.
        entanglers: Each coupled pair's gate. A "cz" works in both directions, and a "cx" only as (control, target).
        trials: The most compilations to choose from.
        overrides: Where the user's own implementations play.
    """
    is_notation = isinstance(source, Circuit)
    circuit = _fence_oracles(source, context) if isinstance(source, Circuit) else standard_circuit(source)
    try:
        draft = Draft(circuit, overrides)
        candidates = list(_compilations(draft, qubits, entanglers, trials, overrides, barriers=not is_notation))
    except TranspilerError as failure:
        cause = " ".join(failure.message.split())[:200]
        raise InputError(f"the circuit cannot be lowered to the device's gates: {cause}") from None
    native, compiled = min(candidates, key=lambda candidate: _cost(candidate[0]))
    starts = [qubits.index(qubit) for qubit in native.input_qubits]
    ends = [qubits.index(qubit) for qubit in native.output_qubits]
    error = deviation(draft, compiled, starts, ends)
    if error > _EXACT:
        warnings.warn(
            f"Qiskit's optimiser approximated the circuit, with an error of {error:.2g} that the pulses share",
            Note,
            stacklevel=2,
        )
    return native


def _compilations(
    draft: Draft, qubits: Sequence[str], entanglers: Entanglers, trials: int, overrides: Overrides, *, barriers: bool
) -> Iterator[tuple[Plan, QuantumCircuit]]:
    holds_pairs = not draft.held_ops.isdisjoint(PAIR_OPS)
    kinds = set(entanglers.values())
    is_directed = kinds == {"cx"} and not holds_pairs
    target = _target(qubits, entanglers, is_directed=is_directed, holds_pairs=holds_pairs)
    trials = min(trials, max(2, _GATE_BUDGET // max(len(draft.circuit), 1))) if entanglers else 1
    in_order = list(range(len(qubits)))
    # Whoever overrides a gate on some qubits only must be able to tell which of the circuit's qubits those are.
    is_free = all(is_everywhere(op, overrides, qubits, entanglers) for op in draft.held_ops)
    layouts = _layouts(len(qubits)) if is_free else repeat(in_order)
    for seed, layout in enumerate(islice(layouts, trials)):
        compiled = _optimised(draft.circuit, target, initial_layout=layout, seed_transpiler=seed)
        inputs = outputs = tuple(qubits)
        if compiled.layout is not None:
            inputs = tuple(qubits[k] for k in compiled.layout.initial_index_layout())
            outputs = tuple(qubits[k] for k in compiled.layout.final_index_layout())
        released = None if is_free else draft.released(compiled, qubits)
        if released is not None:
            compiled = _optimised(
                released, target, initial_layout=in_order, seed_transpiler=seed, routing_method="none"
            )
        if "cx" in kinds and not is_directed:
            compiled = _with_cnots(compiled, qubits, entanglers)
        calls, boxes = draft.calls(compiled, qubits, barriers=barriers)
        yield Plan(calls, inputs, outputs, draft.keys, boxes), compiled


def _optimised(circuit: QuantumCircuit, target: Target, **options: Any) -> QuantumCircuit:
    with default_routing():
        compiler = generate_preset_pass_manager(
            optimization_level=3, target=target, qubits_initially_zero=False, **options
        )
    return compiler.run(circuit)


def _target(qubits: Sequence[str], entanglers: Entanglers, *, is_directed: bool, holds_pairs: bool) -> Target:
    """With CNOTs if `is_directed`, and otherwise with a CZ on every pair."""
    target = Target(num_qubits=len(qubits))
    held = Instruction(HELD_NAMES[1], 1, 0, [Parameter("index")])
    for operation in (library.RZGate(Parameter("angle")), library.SXGate(), library.XGate(), Measure(), held):
        target.add_instruction(operation, {(index,): None for index in range(len(qubits))})
    pairs = [tuple(map(qubits.index, pair)) for pair in entanglers]
    both_ways = pairs + [pair[::-1] for pair in pairs]
    if is_directed:
        target.add_instruction(library.CXGate(), dict.fromkeys(pairs))
    elif pairs:
        target.add_instruction(library.CZGate(), dict.fromkeys(both_ways))
    if holds_pairs:
        target.add_instruction(Instruction(HELD_NAMES[2], 2, 0, [Parameter("index")]), dict.fromkeys(both_ways))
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
