"""What Qiskit makes of a goal on the same qubits. Importing this module imports Qiskit."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from math import factorial, pi

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

from qga.device.device import Device
from qga.formats.qiskit.settings import default_routing
from qga.genetic.scoring.device_costs import UNPLAYABLE, DeviceCosts
from qga.genetic.scoring.goal import Goal
from qga.physics.dynamics.fidelity import nearest_isometry
from qga.physics.engine.calibrated_device import couplings_among
from qga.physics.engine.native import Plan
from qga.physics.engine.overrides import overrides_on
from qga.physics.engine.transpiled import plan_of
from qga.pulse.builder import ScheduleBuilder

_SEEDS = 10
_LAYOUTS = 24
# The trials of a long circuit together compile about this many gates for each basis.
_GATE_BUDGET = 5000
# Qiskit synthesises with a controlled phase at any angle, but with exchange only as a whole iSWAP.
_TUNABLE_BASES = [["cz"], ["cp"], ["rzz"], ["iswap"], ["cz", "iswap"]]
# The table of `DeviceCosts` that prices each operation.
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
    backwards = list(reversed(range(nbit)))  # Qiskit's first qubit is the least significant
    if len(goal.inputs) == 1 and abs(goal.inputs[0, 0]) == 1:
        return circuit.compose(library.StatePreparation(goal.wanted[0]), backwards)
    if len(goal.inputs) != 2**nbit:
        return None
    target = goal.wanted.T @ goal.inputs.conj()
    for known in _well_known_circuits(nbit):
        if Operator(known).reverse_qargs().equiv(target):
            return known
    return circuit.compose(library.UnitaryGate(nearest_isometry(target)), backwards)


def usual_plan(
    textbook: QuantumCircuit, device: Device, qubits: Sequence[str], builder: ScheduleBuilder | None = None
) -> Plan:
    """In RZ, SX, X and CZ: the fewest CZ, then the least depth, of ten seeds.

    Args:
        textbook: The circuit to compile.
        device: The device, for its couplings.
        qubits: The names of the qubits to use, as many as the circuit has.
        builder: Its own default implementations of `sx` and `x` play those gates, in place of a PRX.
    """

    def cost(circuit: QuantumCircuit) -> tuple[int, int]:
        return circuit.count_ops().get("cz", 0), circuit.depth(lambda step: step.name != "rz")

    edges = _both_ways(_edges(device, qubits))
    trials = (_transpiled(textbook, ["rz", "sx", "x", "cz"], edges, seed) for seed in range(_SEEDS))
    overrides = overrides_on(builder, qubits, pairs=()) if builder else frozenset()
    return plan_of(min(trials, key=cost), qubits, overrides=overrides)


def same_gate_plans(textbook: QuantumCircuit, device: Device, costs: DeviceCosts) -> list[Plan]:
    """In the gates that a search on the device plays, on its qubits: the best plan for each basis, the best first.

    Qiskit routes for the fewest SWAPs, so each basis is tried from every layout too, and the device's costs choose.

    Args:
        textbook: The circuit to compile.
        device: The device, for its couplings.
        costs: The qubits to use, and what gates cost on them.
    """
    edges = _both_ways(_edges(device, costs.qubits))
    kinds = {coupling.type for coupling in couplings_among(device, costs.qubits)}
    if kinds == {"tunable"}:
        bases = _TUNABLE_BASES
    elif "tunable" in kinds:
        bases = [["cz"]]
    else:
        bases = [["cx"]]
        edges = [edge for edge in edges if costs.lookup("NOT", edge)[1] < UNPLAYABLE]

    def predicted(plan: Plan) -> float:
        return _predicted_error(plan, costs)

    winners = [min(_trial_plans(textbook, basis, edges, costs.qubits), key=predicted) for basis in bases]
    return sorted(winners, key=predicted)


def _well_known_circuits(nbit: int) -> Iterator[QuantumCircuit]:
    empty = QuantumCircuit(nbit)
    forwards = list(range(nbit))
    backwards = forwards[::-1]
    yield empty.compose(library.QFTGate(nbit), backwards)
    yield empty.compose(library.QFTGate(nbit).inverse(), backwards)
    if nbit > 1:
        yield empty.compose(library.XGate().control(nbit - 1), forwards)
        yield empty.compose(library.ZGate().control(nbit - 1), forwards)
    if nbit == 3:
        yield empty.compose(library.CSwapGate(), forwards)


def _trial_plans(
    textbook: QuantumCircuit, entanglers: list[str], edges: list[_Edge], qubits: Sequence[str]
) -> Iterator[Plan]:
    """A plan from each layout, until the budget of gates is spent."""
    gates = 0
    for seed, layout in enumerate(_layouts(len(qubits))):
        compiled = _transpiled(textbook, ["rz", "u", *entanglers], edges, seed, layout)
        yield plan_of(compiled, qubits)
        gates += len(compiled)
        if gates > _GATE_BUDGET:
            return


def _edges(device: Device, qubits: Sequence[str]) -> list[_Edge]:
    pairs = (coupling.qubits for coupling in couplings_among(device, qubits))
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
