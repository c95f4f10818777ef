"""Decomposing and routing a circuit into native operations. Importing this module imports Qiskit."""

import warnings
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice, repeat
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Measure, Parameter, library
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from qga.circuit.circuit import Circuit
from qga.formats.qiskit.opening import standard_circuit
from qga.formats.qiskit.settings import default_routing
from qga.physics.engine.deviation import deviation
from qga.physics.engine.draft import Draft
from qga.physics.engine.native import Entanglers, Plan
from qga.physics.engine.overrides import PAIR_OPS, Overrides, is_everywhere
from qga.physics.engine.transpiled import HELD_NAMES, plan_of
from qga.support.errors import InputError, Note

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
    entanglers = sum(counts[op] for op in PAIR_OPS)
    pulses = sum(counts[op] for op in _PULSES)
    return entanglers, max(busy.values()), pulses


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
        entanglers: Each coupled pair's gate.
        trials: The most compilations to choose from.
        overrides: Where the user's own implementations play.
    """
    # The notation has no barriers but those that fence its oracles, and they need not hold up the pulses.
    keeps_barriers = not isinstance(source, Circuit)
    circuit = _fence_oracles(source, context) if isinstance(source, Circuit) else standard_circuit(source)
    try:
        draft = Draft(circuit, overrides)
        candidates = list(_compilations(draft, qubits, entanglers, trials, overrides, keeps_barriers=keeps_barriers))
    except TranspilerError as failure:
        cause = " ".join(failure.message.split())[:200]
        raise InputError(f"the circuit cannot be lowered to the device's gates: {cause}") from None
    plan, compiled = min(candidates, key=lambda candidate: _cost(candidate[0]))
    starts = [qubits.index(qubit) for qubit in plan.input_qubits]
    ends = [qubits.index(qubit) for qubit in plan.output_qubits]
    error = deviation(draft, compiled, starts, ends)
    if error > _EXACT:
        warnings.warn(
            f"Qiskit's optimiser approximated the circuit, with an error of {error:.2g} that the pulses share",
            Note,
            stacklevel=2,
        )
    return plan


def _compilations(
    draft: Draft,
    qubits: Sequence[str],
    entanglers: Entanglers,
    trials: int,
    overrides: Overrides,
    *,
    keeps_barriers: bool,
) -> Iterator[tuple[Plan, QuantumCircuit]]:
    """Each trial's plan, with the Qiskit circuit that it was read from."""
    holds_pairs = not draft.held_ops.isdisjoint(PAIR_OPS)
    kinds = set(entanglers.values())
    is_directed = kinds == {"cx"} and not holds_pairs
    target = _target(qubits, entanglers, is_directed=is_directed, holds_pairs=holds_pairs)
    affordable = max(2, _GATE_BUDGET // max(len(draft.circuit), 1))
    trials = min(trials, affordable) if entanglers else 1
    in_order = list(range(len(qubits)))
    # Whoever overrides a gate on some qubits only must be able to tell which of the circuit's qubits those are.
    is_free = all(is_everywhere(op, overrides, qubits, entanglers) for op in draft.held_ops)
    layouts = _layouts(len(qubits)) if is_free else repeat(in_order)
    for seed, layout in enumerate(islice(layouts, trials)):
        routed = _optimised(draft.circuit, target, initial_layout=layout, seed_transpiler=seed)
        compiled = routed
        released = None if is_free else draft.released(routed, qubits)
        if released is not None:
            compiled = _optimised(
                released, target, initial_layout=in_order, seed_transpiler=seed, routing_method="none"
            )
        if "cx" in kinds and not is_directed:
            compiled = _with_cnots(compiled, qubits, entanglers)
        plan = plan_of(
            compiled, qubits, overrides=overrides, markers=draft.markers, routed=routed, keeps_barriers=keeps_barriers
        )
        yield plan, compiled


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
        if step.name == "cz" and frozenset(step.qubits) in directed:
            control, target = directed[frozenset(step.qubits)]
            rewritten.h(target)
            rewritten.cx(control, target)
            rewritten.h(target)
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
