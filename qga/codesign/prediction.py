"""The predicted error of a circuit that only some states pass through.

The search charges each qubit the decay of an average state. For a whole gate that is right, but a state that keeps
its qubits near 0 decays far less.
"""

from dataclasses import replace
from math import remainder, tau
from typing import NamedTuple

import numpy as np

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate
from qga.circuit.kinds import Relabelling
from qga.codesign.verification import verified_inputs
from qga.genetic.evolution.candidate import Candidate
from qga.physics.engine.gate_engine import GateEngine


class _Passage(NamedTuple):
    """A gate, and the states before and after it, with shape (2ⁿ, inputs)."""

    gate: Gate
    before: np.ndarray
    after: np.ndarray


def predicted_error(engine: GateEngine, candidate: Candidate) -> float:
    """The mean over a verification's inputs, for a candidate of a search that was scored by the device."""
    assessment = candidate.assessment
    costs = assessment.cost.device
    assert costs
    inputs = verified_inputs(candidate)
    # A whole gate needs no more than the search's own figure, and another device than the search's has no other.
    if inputs is None or not set(costs.qubits) <= set(engine.builder.topology.qubits):
        return assessment.measures["physical"]

    def rate_per_ns(wire: int, states: np.ndarray) -> float:
        """A qubit's own state, and so this rate, changes only in its own gates."""
        if not engine.is_noisy:
            return 0.0
        excited, coherence = _reduced_state(wire, states)
        return float(engine.calibrator.model.state_error_per_ns(costs.qubits[wire], excited, coherence).mean())

    passages = _passages(assessment.genome, np.array(inputs).T)
    error = costs.error_weight * candidate.error
    busy_ns = np.zeros(candidate.nbit)
    for gate, before, after in reversed(passages):  # gates start as late as they can
        duration_ns, own_error = costs.of(gate)
        end_ns = busy_ns[list(gate.wires)].max()
        middle = Circuit(candidate.nbit, (_halved(gate),)).applied_to(before)
        for wire in gate.wires:
            error += rate_per_ns(wire, after) * (end_ns - busy_ns[wire])
            # Simpson's rule over the gate's time.
            rates = rate_per_ns(wire, before) + 4 * rate_per_ns(wire, middle) + rate_per_ns(wire, after)
            error += rates / 6 * duration_ns
            busy_ns[wire] = end_ns + duration_ns
        if gate.name in ("P", "XY"):
            # A tunable coupler's gates err almost only on |11⟩, which an average state holds a quarter of.
            own_error *= 4 * _all_excited(gate.wires, before)
        error += own_error
    if passages:
        for wire in range(candidate.nbit):  # each waits for its first gate
            error += rate_per_ns(wire, passages[0].before) * (busy_ns.max() - busy_ns[wire])
    return float(error)


def _passages(genome: Circuit, states: np.ndarray) -> list[_Passage]:
    """One for each gate that is played."""
    passages = []
    for gate in genome:
        after = Circuit(genome.nbit, (gate,)).applied_to(states)
        if not isinstance(gate.kind, Relabelling):
            passages.append(_Passage(gate, states, after))
        states = after
    return passages


def _reduced_state(wire: int, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each state, one qubit's population of level 1 and the size of its coherence ⟨0|ρ|1⟩."""
    low, high = np.moveaxis(states.reshape(2**wire, 2, -1, states.shape[1]), 1, 0)
    excited = np.abs(np.sum(high.conj() * high, axis=(0, 1)))
    coherence = np.abs(np.sum(low.conj() * high, axis=(0, 1)))
    return excited, coherence


def _halved(gate: Gate) -> Gate:
    """What its pulse has done at half time, but for phases."""
    if gate.name == "ROT":
        before, angle, _ = gate.angles
        return replace(gate, angles=(before, remainder(angle, tau) / 2, 0.0))
    return replace(gate, angles=tuple(remainder(angle, tau) / 2 for angle in gate.angles))


def _all_excited(wires: tuple[int, ...], states: np.ndarray) -> float:
    """The mean population in which all these qubits are 1."""
    mask = sum(len(states) >> (wire + 1) for wire in wires)
    rows = (np.arange(len(states)) & mask) == mask
    return float(np.sum(np.abs(states[rows]) ** 2) / states.shape[1])
