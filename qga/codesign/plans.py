"""Two ways from a goal to the device's operations: a circuit searched in them, and the usual compiler."""

from collections.abc import Sequence

from qga.circuit import kinds
from qga.dynamics.fidelity import nearest_isometry
from qga.engine.gate_engine import GateEngine
from qga.engine.native import PRX_ANGLES, Plan, turn_calls
from qga.evolve.candidate import Candidate
from qga.pulse.ir import Call
from qga.sim.goal import Goal

_BASELINE_SEEDS = 10
_PAIR_OPS = {"P": "cphase", "XY": "exchange"}


def native_plan(candidate: Candidate) -> Plan:
    """Gate for gate, for a candidate of a search that was scored by the device."""
    costs = candidate._problem.costs
    assert costs
    holders, calls = list(range(candidate.nbit)), []
    for gate in candidate._relabelled:
        qubits = tuple(costs.qubits[wire] for wire in gate.wires)
        if gate.kind is kinds.PLACE:
            first, second = gate.qubits
            holders[first], holders[second] = holders[second], holders[first]
        elif len(qubits) == 1:
            calls += turn_calls(gate.matrix(), qubits[0])
        elif gate.name in _PAIR_OPS:
            calls.append(Call(_PAIR_OPS[gate.name], qubits, {"angle": gate.angles[0]}))
        elif gate.kind is not kinds.RELABEL:
            calls.append(Call("cnot", qubits))
    inputs = tuple(costs.qubits[holders.index(qubit)] for qubit in range(candidate.nbit))
    return Plan(tuple(calls), inputs, tuple(costs.qubits[place] for place in candidate._ends()))


def baseline_plan(engine: GateEngine, goal: Goal, qubits: Sequence[str]) -> Plan | None:
    """The textbook circuit through Qiskit at level 3, the best of ten seeds, with the output order free.

    None for a goal that is neither a whole unitary nor one state from 0.
    """
    from qiskit import transpile
    from qiskit.transpiler import CouplingMap

    if (textbook := _textbook(goal)) is None:
        return None
    pairs = [
        list(map(qubits.index, each.qubits)) for each in engine.device.couplings if set(each.qubits) <= set(qubits)
    ]
    settings = {"basis_gates": ["rz", "sx", "x", "cz"], "optimization_level": 3, "qubits_initially_zero": False}
    graph = CouplingMap(pairs + [pair[::-1] for pair in pairs]) if pairs else None
    compiled = (
        transpile(textbook, coupling_map=graph, seed_transpiler=seed, **settings) for seed in range(_BASELINE_SEEDS)
    )
    best = min(
        compiled, key=lambda circuit: (circuit.count_ops().get("cz", 0), circuit.depth(lambda step: step.name != "rz"))
    )
    calls = []
    for step in best.data:
        wires = tuple(qubits[best.find_bit(qubit).index] for qubit in step.qubits)
        angle = PRX_ANGLES.get(step.name)
        calls.append(
            Call("prx", wires, {"angle": angle})
            if angle
            else Call(step.name, wires, dict(zip(["angle"], map(float, step.params), strict=False)))
        )
    places = (
        (best.layout.initial_index_layout(), best.layout.final_index_layout())
        if best.layout
        else [range(goal.nbit)] * 2
    )
    inputs, outputs = (tuple(qubits[place] for place in layout) for layout in places)
    return Plan(tuple(calls), inputs, outputs)


def _textbook(goal: Goal) -> object:
    """The circuit that the goal came as, a well-known one with its matrix, or else Qiskit's synthesis of it."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import library
    from qiskit.quantum_info import Operator

    nbit, circuit = goal.nbit, QuantumCircuit(goal.nbit)
    if goal._circuit is not None:
        return circuit.compose(goal._circuit)
    if goal._kind != "amplitudes" or not goal._specified.all() or goal._groups.any():
        return None
    forwards, backwards = list(range(nbit)), list(range(nbit))[::-1]  # Qiskit's first qubit is the least significant
    if len(goal.inputs) == 1 and abs(goal.inputs[0, 0]) == 1:
        return circuit.compose(library.StatePreparation(goal._wanted[0]), backwards)
    if len(goal.inputs) != 2**nbit:
        return None
    target = goal._wanted.T @ goal.inputs.conj()
    known = [(library.QFTGate(nbit), backwards), (library.QFTGate(nbit).inverse(), backwards)]
    known += (
        [(library.XGate().control(nbit - 1), forwards), (library.ZGate().control(nbit - 1), forwards)]
        if nbit > 1
        else []
    )
    known += [(library.CSwapGate(), forwards)] * (nbit == 3)
    for gate, wires in known:
        if Operator(candidate := circuit.compose(gate, wires)).reverse_qargs().equiv(target):
            return candidate
    return circuit.compose(library.UnitaryGate(nearest_isometry(target)), backwards)
