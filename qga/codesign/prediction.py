"""The predicted error of a circuit that only some states pass through.

The search charges each qubit the decay of an average state. For a whole gate that is right, but a state that keeps
its qubits near 0 decays far less.
"""

from dataclasses import replace
from math import remainder, tau

import numpy as np

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate
from qga.circuit.kinds import Relabelling
from qga.codesign.verdict import verified_inputs
from qga.genetic.evolution.candidate import Candidate
from qga.physics.engine.gate_engine import GateEngine


def predicted_error(engine: GateEngine, candidate: Candidate) -> float:
    """The mean over the verdict's inputs. A qubit's own state changes only in its own gates."""
    if (inputs := verified_inputs(candidate)) is None:
        return candidate._measures["physical"]
    costs, nbit = candidate._problem.costs, candidate.nbit
    assert costs
    if not set(costs.qubits) <= set(engine.builder.topology.qubits):
        return candidate._measures["physical"]  # the search was on another device
    spectra = engine.calibrator.spectra(costs.qubits)
    states, steps = np.array(inputs).T, []
    for gate in candidate._relabelled:
        before, states = states, Circuit(nbit, (gate,)).applied_to(states)
        if not isinstance(gate.kind, Relabelling):
            steps.append((gate, before, states))

    def rate(wire: int, states: np.ndarray) -> float:
        """⟨L†L⟩ − |⟨L⟩|² of relaxation and dephasing."""
        spectrum = spectra[costs.qubits[wire]]
        low, high = np.moveaxis(states.reshape(2**wire, 2, -1, states.shape[1]), 1, 0)
        excited, coherence = (np.abs(np.sum(each.conj() * high, axis=(0, 1))) for each in (high, low))
        dephasing = 2 / spectrum.t2_ns - 1 / spectrum.t1_ns
        loss = (excited - coherence**2) / spectrum.t1_ns + dephasing * excited * (1 - excited)
        return float(loss.mean()) * engine.is_noisy

    error, busy_ns = costs.error_weight * candidate.error, np.zeros(nbit)
    for gate, before, after in reversed(steps):  # gates start as late as they can
        duration_ns, own_error = costs.of(gate)
        end_ns = busy_ns[list(gate.wires)].max()
        middle = Circuit(nbit, (_halved(gate),)).applied_to(before)
        for wire in gate.wires:
            error += rate(wire, after) * (end_ns - busy_ns[wire])
            error += (rate(wire, before) + 4 * rate(wire, middle) + rate(wire, after)) / 6 * duration_ns
            busy_ns[wire] = end_ns + duration_ns
        # A tunable coupler's gates err almost only on |11⟩, which an average state holds a quarter of.
        error += own_error * (4 * _all_excited(gate.wires, before) if gate.name in ("P", "XY") else 1)
    waiting = (rate(wire, steps[0][1]) * (busy_ns.max() - busy_ns[wire]) for wire in range(nbit) if steps)
    return float(error + sum(waiting))


def _halved(gate: Gate) -> Gate:
    """What its pulse has done at half time, but for phases."""
    if gate.name == "ROT":
        before, angle, _ = gate.angles
        return replace(gate, angles=(before, remainder(angle, tau) / 2, 0.0))
    return replace(gate, angles=tuple(remainder(angle, tau) / 2 for angle in gate.angles))


def _all_excited(wires: tuple[int, ...], states: np.ndarray) -> float:
    mask = sum(len(states) >> (wire + 1) for wire in wires)
    return float(np.sum(np.abs(states[np.arange(len(states)) & mask == mask]) ** 2) / states.shape[1])
