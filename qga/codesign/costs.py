"""Choosing a device's qubits, and measuring what its native gates cost there."""

from collections.abc import Iterator
from itertools import islice
from math import pi

import numpy as np

from qga.genetic.scoring.device_costs import ANGLES, UNPLAYABLE, DeviceCosts
from qga.genetic.scoring.goal import Goal
from qga.physics.engine.gate_engine import GateEngine
from qga.support.errors import InputError

_CHOICES = 5000
# Without decoherence, time still breaks ties.
_LEAST_RATE_PER_NS = 1e-7


def device_costs(engine: GateEngine, goal: Goal, qubits: tuple[str, ...] | None = None) -> DeviceCosts:
    """On `qubits`, or else on the connected ones that suit the goal best."""
    size, is_gate = 2**goal.nbit, len(goal.inputs) > 1
    # An average over inputs turns a process's infidelity into d/(d + 1) of it.
    average = size / (size + 1)
    qubits = qubits or _best_qubits(engine, goal.nbit)
    tables = {name: np.zeros((goal.nbit, goal.nbit, len(ANGLES), 2)) for name in ("RZ", "ROT", "P", "XY", "NOT")}
    for name in ("P", "XY", "NOT"):
        tables[name][..., 1] = UNPLAYABLE
    for place, qubit in enumerate(qubits):
        tables["ROT"][place, place] = _cost(engine, "prx", (qubit,), pi / 2)
    pairs = [each for each in engine.device.couplings if set(each.qubits) <= set(qubits)]
    for coupling in pairs:
        first, second = map(qubits.index, coupling.qubits)
        if coupling.type != "tunable":
            control, target = engine.builder.cnot_direction(coupling.qubits)
            tables["NOT"][qubits.index(control), qubits.index(target)] = _cost(engine, "cnot", (control, target))
            continue
        # At 0 a gate is dropped, but next to 0 it takes as long as the smallest that was measured.
        phases = [_cost(engine, "cphase", coupling.qubits, angle or pi / 8) for angle in ANGLES]
        exchanges = [_cost(engine, "exchange", coupling.qubits, abs(angle) or pi / 4) for angle in ANGLES]
        for name, costs in (("P", phases), ("XY", exchanges)):
            tables[name][first, second] = tables[name][second, first] = costs
    usable = [
        word for word, name in (("cp", "P"), ("xy", "XY"), ("cx", "NOT")) if tables[name][..., 1].min() < UNPLAYABLE
    ]
    if pairs and not usable:
        engine.calibrate_gate("cz", pairs[0].qubits)  # which says why
        raise InputError(f"device {engine.device.name!r} has no two-qubit gate that can be calibrated")
    return DeviceCosts(
        qubits=qubits,
        positions=tuple(map(engine.builder.topology.qubits.index, qubits)),
        gates=",".join(["u3", "rz", *usable]),
        coupling=",".join("-".join(str(qubits.index(name) + 1) for name in each.qubits) for each in pairs) or None,
        tables=tables,
        rates_per_ns=np.array([average * decay_rate(engine, qubit) for qubit in qubits]),
        starts_idle=not is_gate and abs(goal.inputs[0, 0]) == 1,
        error_weight=1.0 if goal.kind != "amplitudes" else 2 * average if is_gate else 2.0,
    )


def decay_rate(engine: GateEngine, qubit: str) -> float:
    """The process infidelity of an idle qubit, per nanosecond: 1 − (1 + e^{−t/T1} + 2·e^{−t/T2})/4."""
    spectrum = engine.calibrator.spectra([qubit])[qubit]
    return (0.25 / spectrum.t1_ns + 0.5 / spectrum.t2_ns) * engine.is_noisy + _LEAST_RATE_PER_NS


def _cost(engine: GateEngine, op: str, locus: tuple[str, ...], angle: float | None = None) -> tuple[float, float]:
    try:
        gate = engine.calibrate_gate(op, locus) if angle is None else engine.calibrate_gate(op, locus, angle=angle)
    except InputError:
        if op == "prx":
            raise
        return 0.0, UNPLAYABLE
    return gate.duration_ns, gate.error


def _best_qubits(engine: GateEngine, nbit: int) -> tuple[str, ...]:
    """The connected set whose decay, over the time that its slowest needed coupler takes, is least."""
    device, topology = engine.device, engine.builder.topology
    device.connected_qubits(nbit)
    if len(device.qubits) == nbit:
        return topology.qubits
    rates = {qubit: decay_rate(engine, qubit) for qubit in topology.qubits}
    # Roughly how long a layer of gates takes across each coupling.
    layer_ns = {
        frozenset(each.qubits): 20 + 0.6 / (each.g_max_ghz if each.type == "tunable" else abs(each.g_ghz))
        for each in device.couplings
    }

    def cost(chosen: frozenset[str]) -> float:
        inside = sorted((length, sorted(pair)) for pair, length in layer_ns.items() if pair <= chosen)
        parts, tree_ns = {qubit: {qubit} for qubit in chosen}, []
        for length, (first, second) in inside:
            if parts[first] is not parts[second]:
                joined = parts[first] | parts[second]
                parts.update(dict.fromkeys(joined, joined))
                tree_ns.append(length)
        # Couplings beyond a tree save some routing.
        return sum(map(rates.__getitem__, chosen)) * (sum(tree_ns) or 1) * 0.9 ** (len(inside) - len(tree_ns))

    starts = sorted(topology.qubits, key=rates.__getitem__)
    best = min(islice(_connected_sets(starts, list(layer_ns), nbit), _CHOICES), key=cost)
    return topology.in_order(best)


def _connected_sets(starts: list[str], pairs: list[frozenset[str]], size: int) -> Iterator[frozenset[str]]:
    seen: set[frozenset[str]] = set()
    waiting: list[frozenset[str]] = [frozenset([qubit]) for qubit in reversed(starts)]
    while waiting:
        if (chosen := waiting.pop()) not in seen:
            seen.add(chosen)
            if len(chosen) == size:
                yield chosen
            else:
                waiting += [chosen | pair for pair in pairs if len(pair - chosen) == 1]
