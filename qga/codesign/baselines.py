"""What Qiskit makes of a goal on the same qubits. Importing this module imports Qiskit."""

from collections.abc import Sequence
from itertools import permutations
from math import factorial, pi

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, library
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

from qga.device.device import Device
from qga.formats.qiskit.settings import default_routing
from qga.genetic.scoring.device_costs import UNPLAYABLE, DeviceCosts
from qga.genetic.scoring.goal import Goal
from qga.physics.dynamics.fidelity import nearest_isometry
from qga.physics.engine.native import PRX_ANGLES, Plan, rotation_calls
from qga.pulse.ir import Call

_SEEDS = 10
_LAYOUTS = 24
# The trials of a long circuit together compile about this many gates for each basis.
_GATE_BUDGET = 5000
# Qiskit synthesises with a controlled phase at any angle, but with exchange only as a whole iSWAP.
_TUNABLE_BASES = [["cz"], ["cp"], ["rzz"], ["iswap"], ["cz", "iswap"]]
_TABLES = {"rz": "RZ", "prx": "ROT", "cz": "P", "cphase": "P", "exchange": "XY", "cnot": "NOT"}

_Edge = tuple[int, int]


def textbook_circuit(goal: Goal) -> QuantumCircuit | None:
    """The circuit that the goal came as, a well-known one with its matrix, or else Qiskit's synthesis of it.

    None for a goal that is neither a whole unitary nor one state from 0.
    """
    nbit = goal.nbit
    circuit = QuantumCircuit(nbit)
    if goal.known_circuit is not None:
        return circuit.compose(goal.known_circuit)
    if goal.kind != "amplitudes" or not goal.specified.all() or goal.groups.any():
        return None
    forwards = list(range(nbit))
    backwards = forwards[::-1]  # Qiskit's first qubit is the least significant
    if len(goal.inputs) == 1 and abs(goal.inputs[0, 0]) == 1:
        return circuit.compose(library.StatePreparation(goal.wanted[0]), backwards)
    if len(goal.inputs) != 2**nbit:
        return None
    target = goal.wanted.T @ goal.inputs.conj()
    known = [(library.QFTGate(nbit), backwards), (library.QFTGate(nbit).inverse(), backwards)]
    if nbit > 1:
        known += [(gate.control(nbit - 1), forwards) for gate in (library.XGate(), library.ZGate())]
    if nbit == 3:
        known.append((library.CSwapGate(), forwards))
    for gate, wires in known:
        candidate = circuit.compose(gate, wires)
        if Operator(candidate).reverse_qargs().equiv(target):
            return candidate
    return circuit.compose(library.UnitaryGate(nearest_isometry(target)), backwards)


def usual_plan(textbook: QuantumCircuit, device: Device, qubits: Sequence[str]) -> Plan:
    """In RZ, SX, X and CZ: the fewest CZ, then the least depth, of ten seeds."""

    def cost(circuit: QuantumCircuit) -> tuple[int, int]:
        return circuit.count_ops().get("cz", 0), circuit.depth(lambda step: step.name != "rz")

    edges = _both_ways(_edges(device, qubits))
    trials = (_transpiled(textbook, ["rz", "sx", "x", "cz"], edges, seed) for seed in range(_SEEDS))
    return _plan(min(trials, key=cost), qubits)


def same_gate_plans(textbook: QuantumCircuit, device: Device, costs: DeviceCosts) -> list[Plan]:
    """In the gates that a search on the device plays, on its qubits: the best plan for each basis, the best first.

    Qiskit routes for the fewest SWAPs, so each basis is tried from every layout too, and the device's costs choose.
    """
    edges = _edges(device, costs.qubits)
    kinds = {each.type for each in device.couplings if set(each.qubits) <= set(costs.qubits)}
    if kinds == {"tunable"}:
        bases, edges = _TUNABLE_BASES, _both_ways(edges)
    elif "tunable" in kinds:
        bases, edges = [["cz"]], _both_ways(edges)
    else:
        bases, edges = [["cx"]], [edge for edge in _both_ways(edges) if costs.lookup("NOT", edge)[1] < UNPLAYABLE]

    def predicted(plan: Plan) -> float:
        return _predicted_error(plan, costs)

    winners = []
    for basis in bases:
        plans, gates = [], 0
        for seed, layout in enumerate(_layouts(len(costs.qubits))):
            compiled = _transpiled(textbook, ["rz", "u", *basis], edges, seed, layout)
            plans.append(_plan(compiled, costs.qubits))
            gates += len(compiled)
            if gates > _GATE_BUDGET:
                break
        winners.append(min(plans, key=predicted))
    return sorted(winners, key=predicted)


def _edges(device: Device, qubits: Sequence[str]) -> list[_Edge]:
    pairs = (each.qubits for each in device.couplings if set(each.qubits) <= set(qubits))
    return [(qubits.index(first), qubits.index(second)) for first, second in pairs]


def _both_ways(edges: list[_Edge]) -> list[_Edge]:
    return edges + [(second, first) for first, second in edges]


def _layouts(nbit: int) -> list[list[int] | None]:
    """Qiskit's own choice for some seeds, then every layout or a sample of them."""
    if factorial(nbit) <= _LAYOUTS:
        layouts = [list(order) for order in permutations(range(nbit))]
    else:
        generator = np.random.default_rng(0)
        layouts = [generator.permutation(nbit).tolist() for _ in range(_LAYOUTS)]
    return [*[None] * _SEEDS, *layouts]


@default_routing()
def _transpiled(
    circuit: QuantumCircuit, basis: list[str], edges: list[_Edge], seed: int, layout: list[int] | None = None
) -> QuantumCircuit:
    return transpile(
        circuit,
        basis_gates=basis,
        coupling_map=CouplingMap(edges) if edges else None,
        initial_layout=layout if edges else None,
        optimization_level=3,
        seed_transpiler=seed,
        qubits_initially_zero=False,
    )


def _plan(compiled: QuantumCircuit, qubits: Sequence[str]) -> Plan:
    """Gate for gate, with the output order free."""
    calls = []
    for step in compiled.data:
        locus = tuple(qubits[compiled.find_bit(qubit).index] for qubit in step.qubits)
        calls += _calls(step, locus)
    if compiled.layout is None:
        return Plan(tuple(calls), tuple(qubits), tuple(qubits))
    inputs = tuple(qubits[place] for place in compiled.layout.initial_index_layout())
    outputs = tuple(qubits[place] for place in compiled.layout.final_index_layout())
    return Plan(tuple(calls), inputs, outputs)


def _calls(step: CircuitInstruction, locus: tuple[str, ...]) -> list[Call]:
    angle = float(step.params[0]) if step.params else 0.0
    match step.name:
        case "sx" | "x":
            return [Call("prx", locus, {"angle": PRX_ANGLES[step.name]})]
        case "u":
            return rotation_calls(step.matrix, locus[0])
        case "rz":
            return [Call("rz", locus, {"angle": angle})]
        case "cp":
            return [Call("cphase", locus, {"angle": angle})]
        case "rzz":
            own_phases = [Call("rz", (qubit,), {"angle": angle}) for qubit in locus]
            return [Call("cphase", locus, {"angle": -2 * angle}), *own_phases]
        case "iswap":
            return [Call("exchange", locus, {"angle": -pi})]
        case "cx":
            return [Call("cnot", locus)]
    return [Call(step.name, locus)]


def _predicted_error(plan: Plan, costs: DeviceCosts) -> float:
    """The gates' own errors, and every qubit's decay over the length of the schedule."""
    busy_ns = np.zeros(len(costs.qubits))
    error = 0.0
    for call in plan.calls:
        wires = [costs.qubits.index(str(qubit)) for qubit in call.qubits]
        duration_ns, own_error = costs.lookup(_TABLES[call.op], wires, call.arguments.get("angle", pi))
        busy_ns[wires] = busy_ns[wires].max() + duration_ns
        error += own_error
    return error + float(busy_ns.max() * costs.rates_per_ns.sum())
