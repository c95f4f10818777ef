"""Verifying a candidate on pulses, by the measure that suits its goal."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from statistics import fmean

import numpy as np

from qga.circuit.circuit import Circuit
from qga.circuit.gate import GateKind, Matrix
from qga.genetic.evolution.candidate import Candidate
from qga.genetic.scoring.goal import Goal
from qga.physics.dynamics.fidelity import accepted_population, gate_fidelity, nearest_isometry
from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.native import Plan
from qga.physics.engine.placed import placed_plan
from qga.physics.engine.verification import Case, CaseMetric, Verification
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError, Note


def verify_candidate(
    engine: GateEngine, candidate: Candidate, played: Circuit | Plan | Schedule | None = None
) -> Verification:
    """Verify pulses against the goal, so that the circuit's own error counts too: the circuit's, or those `played`.

    Free entries are filled in from the ideal circuit. A cost names no outputs, so there its own stand in.
    """
    # A closing SWAP costs no pulse, since the device's output order is free too.
    goal = candidate.assessment.goal
    circuit = candidate.assessment.logical_circuit
    is_gate = _is_gate(goal) and not any(gate.kind.is_oracle for gate in circuit)
    engine.check_size(goal.nbit, None if is_gate else len(goal.inputs))
    source = playable_circuit(engine, candidate) if played is None else played
    if played is None and source != circuit:
        message = f"device {engine.device.name!r} cannot play the circuit as it is placed, so it is compiled"
        warnings.warn(message, Note, stacklevel=1)
    if goal.kind == "cost":
        warnings.warn("a cost names no output, so the pulses are judged against the ideal circuit", Note, stacklevel=3)
    if is_gate:
        return engine.verify(source, _target_gate(candidate))
    metric: CaseMetric = "success_probability" if goal.kind == "outcome" else "state_fidelity"
    return engine.verify_cases(source, _cases(candidate), metric=metric)


def playable_circuit(engine: GateEngine, candidate: Candidate) -> Circuit:
    """The candidate's circuit, without the search's placement if this device lacks those qubits or gates."""
    circuit = candidate.assessment.logical_circuit
    if candidate.assessment.cost.device:
        try:
            placed_plan(circuit, engine.builder)
        except InputError:
            return replace(circuit, placement=None)
    return circuit


def ideal_error(candidate: Candidate) -> float:
    """The circuit's own error by a verification's measure: 1 − fidelity on a device that makes no error."""
    circuit = candidate.assessment.logical_circuit
    if _is_gate(candidate.assessment.goal):
        return max(0.0, 1 - gate_fidelity(circuit.unitary(), _target_gate(candidate)))
    populations = [
        accepted_population(circuit.applied_to(case.input, case.context), case.accepted) for case in _cases(candidate)
    ]
    return max(0.0, 1 - fmean(populations))


def _target_gate(candidate: Candidate) -> Matrix:
    goal = candidate.assessment.goal
    return nearest_isometry(_completed(goal, candidate.outputs).T @ goal.inputs.conj())


def _cases(candidate: Candidate) -> list[Case]:
    goal = candidate.assessment.goal
    if goal.kind != "outcome":
        return list(_state_cases(goal, _completed(goal, candidate.outputs)))
    rows = zip(goal.inputs, goal.specified, goal.contexts, strict=True)
    return [Case(start, np.eye(len(start))[:, ~forbidden], context) for start, forbidden, context in rows]


def verified_inputs(candidate: Candidate) -> list[np.ndarray] | None:
    """The states that a verification averages over, or None for a whole gate."""
    return None if _is_gate(candidate.assessment.goal) else [case.input for case in _cases(candidate)]


def require_no_oracle(kinds: Iterable[GateKind]) -> None:
    """Refuse to evolve the pulses of a circuit with these gates, if one is an oracle."""
    if any(kind.is_oracle for kind in kinds):
        raise InputError("the pulses of a circuit with oracles cannot be evolved, since an oracle is a black box")


def columns_of(candidate: Candidate) -> tuple[Matrix, Matrix]:
    """Orthonormal inputs and the outputs wanted of them, for a pulse search."""
    goal = candidate.assessment.goal
    require_no_oracle(gate.kind for gate in candidate.circuit)
    has_target = goal.kind == "amplitudes" and not goal.groups.any()
    wanted = _completed(goal, candidate.outputs) if has_target else candidate.outputs
    basis, sizes, mixing = np.linalg.svd(goal.inputs.T, full_matrices=False)
    kept = sizes > 1e-9
    return basis[:, kept], nearest_isometry(wanted.T @ mixing[kept].conj().T / sizes[kept])


def _is_gate(goal: Goal) -> bool:
    """Whether the cases fix a whole unitary: a basis of inputs that share one phase."""
    size = 1 << goal.nbit
    if goal.kind != "amplitudes" or len(goal.inputs) != size or goal.groups.any():
        return False
    return np.allclose(goal.inputs @ goal.inputs.conj().T, np.eye(size))


def _completed(goal: Goal, outputs: Matrix) -> Matrix:
    """The wanted outputs, with the circuit's own in their free entries, scaled to make unit vectors."""
    overlaps = np.einsum("ci,ci->c", goal.wanted.conj(), outputs)
    group_overlaps = np.array([overlaps[goal.groups == group].sum() for group in goal.groups])
    is_free = ~goal.specified
    free_part = is_free * outputs * np.exp(-1j * np.angle(group_overlaps))[:, None]
    # Where the circuit leaves nothing in the free entries, any direction will do.
    free_part = np.where(_row_norms(free_part) > 1e-9, free_part, is_free)
    room = np.sqrt(np.maximum(0, 1 - _row_norms(goal.wanted) ** 2))
    return goal.wanted + free_part * room / np.maximum(_row_norms(free_part), 1e-9)


def _row_norms(matrix: Matrix) -> np.ndarray:
    return np.linalg.norm(matrix, axis=1, keepdims=True)


def _state_cases(goal: Goal, wanted: Matrix) -> Iterator[Case]:
    """Each case, and for those that share a phase also their superposition, which alone can show that phase."""
    for group in np.unique(goal.groups):
        members = np.flatnonzero(goal.groups == group)
        pairs = [(goal.inputs[member], wanted[member]) for member in members]
        if len(members) > 1 and goal.kind != "cost":
            pairs.append((goal.inputs[members].sum(axis=0), wanted[members].sum(axis=0)))
        for start, end in pairs:
            start_norm = np.linalg.norm(start)
            end_norm = np.linalg.norm(end)
            if min(start_norm, end_norm) > 1e-6:  # a superposition may cancel
                yield Case(start / start_norm, end[:, None] / end_norm, goal.contexts[members[0]])
