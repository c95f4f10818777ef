"""Choosing a device's qubits, and measuring what its native gates cost there."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from math import pi
from typing import Any

import numpy as np

from qga.device.couplings import Coupling
from qga.genetic.scoring.device_costs import ANGLES, UNPLAYABLE, DeviceCosts
from qga.genetic.scoring.goal import Goal
from qga.physics.engine.gate_engine import GateEngine
from qga.support.errors import InputError

# The search's two-qubit gates: each one's table, and its word in a gate set.
_TWO_QUBIT_GATES = {"P": "cp", "XY": "xy", "NOT": "cx"}
_ERROR = 1  # the place of the error in a table's last axis, after the duration
# Without decoherence, time still breaks ties.
_LEAST_RATE_PER_NS = 1e-7

# For choosing qubits, where a rough estimate has to do, since calibrating every gate would take too long.
_MOST_CHOICES = 5000
_ROTATION_NS = 20
_ENTANGLING_CYCLES = 0.6  # a two-qubit gate's length, in periods of its coupling
_ROUTING_DISCOUNT = 0.9  # for each coupling beyond those that connect the qubits

_Pair = frozenset[str]


def device_costs(engine: GateEngine, goal: Goal, qubits: tuple[str, ...] | None = None) -> DeviceCosts:
    """Calibrate the native gates, and tabulate their durations and errors for the search.

    Args:
        engine: Holds the device and its calibration.
        goal: Gives the number of qubits, and how errors count.
        qubits: The device's qubits to use. By default the connected ones that promise the least error.

    Raises:
        InputError: If the qubits are coupled but none of their two-qubit gates can be calibrated.
    """
    qubits = qubits or _best_qubits(engine, goal.nbit)
    couplings = [each for each in engine.device.couplings if set(each.qubits) <= set(qubits)]
    tables = _gate_tables(engine, qubits, couplings)
    playable = [word for name, word in _TWO_QUBIT_GATES.items() if tables[name][..., _ERROR].min() < UNPLAYABLE]
    if couplings and not playable:
        engine.calibrate_gate("cz", couplings[0].qubits)  # which says why
        raise InputError(f"device {engine.device.name!r} has no two-qubit gate that can be calibrated")

    # An average over input states makes d/(d + 1) of a process's infidelity.
    size = 2**goal.nbit
    averaging = size / (size + 1)
    is_state = len(goal.inputs) == 1
    pairs = ["-".join(str(qubits.index(name) + 1) for name in each.qubits) for each in couplings]
    return DeviceCosts(
        qubits=qubits,
        positions=tuple(map(engine.builder.topology.qubits.index, qubits)),
        gates=",".join(["u3", "rz", *playable]),
        coupling=",".join(pairs) or None,
        tables=tables,
        rates_per_ns=np.array([averaging * decay_rate_per_ns(engine, qubit) for qubit in qubits]),
        starts_idle=is_state and abs(goal.inputs[0, 0]) == 1,
        error_weight=_error_weight(goal, averaging),
    )


def decay_rate_per_ns(engine: GateEngine, qubit: str) -> float:
    """What a nanosecond costs on a qubit: its process infidelity while idle, and never quite zero."""
    rate_per_ns = engine.calibrator.model.idle_error_per_ns(qubit) if engine.is_noisy else 0.0
    return rate_per_ns + _LEAST_RATE_PER_NS


def _error_weight(goal: Goal, averaging: float) -> float:
    """The infidelity for each unit of the goal's error."""
    if goal.kind != "amplitudes":
        return 1.0
    # The error is 1 − |overlap|, and 1 − |overlap|² is about twice that.
    return 2 * averaging if len(goal.inputs) > 1 else 2.0


def _gate_tables(engine: GateEngine, qubits: tuple[str, ...], couplings: Sequence[Coupling]) -> dict[str, np.ndarray]:
    """`DeviceCosts.tables`. An RZ is virtual and costs nothing."""
    shape = (len(qubits), len(qubits), len(ANGLES), 2)
    tables = {name: np.zeros(shape) for name in ("RZ", "ROT", *_TWO_QUBIT_GATES)}
    for name in _TWO_QUBIT_GATES:
        tables[name][..., _ERROR] = UNPLAYABLE

    for wire, qubit in enumerate(qubits):
        rotation = engine.calibrate_gate("prx", (qubit,), angle=pi / 2)
        tables["ROT"][wire, wire] = rotation.duration_ns, rotation.error

    for coupling in couplings:
        locus = coupling.qubits
        if coupling.type == "tunable":
            # At 0 a gate is dropped, but next to 0 it takes as long as the smallest that was measured.
            phases = [_pair_cost(engine, "cphase", locus, angle=angle or pi / 8) for angle in ANGLES]
            exchanges = [_pair_cost(engine, "exchange", locus, angle=abs(angle) or pi / 4) for angle in ANGLES]
            first, second = map(qubits.index, locus)
            for wires in ((first, second), (second, first)):
                tables["P"][wires] = phases
                tables["XY"][wires] = exchanges
        else:
            control, target = engine.builder.cnot_direction(locus)
            tables["NOT"][qubits.index(control), qubits.index(target)] = _pair_cost(engine, "cnot", (control, target))
    return tables


def _pair_cost(engine: GateEngine, op: str, locus: tuple[str, ...], **arguments: Any) -> tuple[float, float]:
    """A two-qubit gate's duration in ns and its error."""
    try:
        gate = engine.calibrate_gate(op, locus, **arguments)
    except InputError:
        return 0.0, UNPLAYABLE
    return gate.duration_ns, gate.error


def _best_qubits(engine: GateEngine, nbit: int) -> tuple[str, ...]:
    """The connected qubits that decay least in the time that it takes to entangle them all."""
    device = engine.device
    topology = engine.builder.topology
    device.connected_qubits(nbit)  # which refuses a device that has too few
    if len(device.qubits) == nbit:
        return topology.qubits
    rates_per_ns = {qubit: decay_rate_per_ns(engine, qubit) for qubit in topology.qubits}
    layer_ns = {frozenset(each.qubits): _layer_ns(each) for each in device.couplings}

    def estimated_error(chosen: frozenset[str]) -> float:
        inside = {pair: duration_ns for pair, duration_ns in layer_ns.items() if pair <= chosen}
        tree_ns = _fastest_tree_ns(chosen, inside)
        rate_per_ns = sum(rates_per_ns[qubit] for qubit in chosen)
        duration_ns = sum(tree_ns) or 1  # a lone qubit has no tree
        return rate_per_ns * duration_ns * _ROUTING_DISCOUNT ** (len(inside) - len(tree_ns))

    quietest_first = sorted(topology.qubits, key=rates_per_ns.__getitem__)
    choices = islice(_connected_sets(quietest_first, list(layer_ns), nbit), _MOST_CHOICES)
    return topology.in_order(min(choices, key=estimated_error))


def _layer_ns(coupling: Coupling) -> float:
    """Roughly how long a rotation and a two-qubit gate take across a coupling."""
    strength_ghz = coupling.g_max_ghz if coupling.type == "tunable" else abs(coupling.g_ghz)
    return _ROTATION_NS + _ENTANGLING_CYCLES / strength_ghz


def _fastest_tree_ns(qubits: frozenset[str], layer_ns: Mapping[_Pair, float]) -> list[float]:
    """The times of the couplings in a minimum spanning tree, by Kruskal's method."""
    part_of = {qubit: {qubit} for qubit in qubits}
    tree_ns = []
    for pair in sorted(layer_ns, key=layer_ns.__getitem__):
        first, second = pair
        if part_of[first] is not part_of[second]:
            joined = part_of[first] | part_of[second]
            part_of.update(dict.fromkeys(joined, joined))
            tree_ns.append(layer_ns[pair])
    return tree_ns


def _connected_sets(starts: Sequence[str], pairs: Sequence[_Pair], size: int) -> Iterator[frozenset[str]]:
    """Each connected set of `size` qubits, grown depth first from one start after another."""
    seen: set[frozenset[str]] = set()
    waiting: list[frozenset[str]] = [frozenset([qubit]) for qubit in reversed(starts)]
    while waiting:
        chosen = waiting.pop()
        if chosen in seen:
            continue
        seen.add(chosen)
        if len(chosen) == size:
            yield chosen
        else:
            waiting += [chosen | pair for pair in pairs if len(pair - chosen) == 1]
