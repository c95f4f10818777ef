"""Proving a candidate on pulses, by the measure that suits its goal."""

from collections.abc import Hashable

import numpy as np

from qga.circuit.gate import Matrix
from qga.engine.gate_engine import GateEngine
from qga.engine.verification import Case, Verification
from qga.evolve.candidate import Candidate
from qga.sim.goal import Goal


def verify_candidate(engine: GateEngine, candidate: Candidate) -> Verification:
    """Judge the pulses against the goal, so that the circuit's own error counts too.

    Where the goal leaves the outputs open (free entries, a cost), they are judged against the ideal circuit's.
    """
    goal, circuit = candidate._problem.goal, candidate.circuit
    is_gate = _is_gate(goal) and not any(gate.kind.is_oracle for gate in circuit)
    engine.check_size(goal.nbit, None if is_gate else len(goal.inputs))
    if goal._kind == "outcome":
        accepted = [np.eye(len(forbidden))[:, ~forbidden] for forbidden in goal._specified]
        return engine.verify_cases(circuit, _cases(goal, accepted), metric="success_probability")
    wanted = goal._wanted if goal._specified.all() else candidate.outputs
    if is_gate:
        return engine.verify(circuit, _nearest_unitary(wanted.T @ goal.inputs.conj()))
    accepted = [(state / np.linalg.norm(state))[:, None] for state in wanted]
    return engine.verify_cases(circuit, _cases(goal, accepted), metric="state_fidelity")


def _is_gate(goal: Goal) -> bool:
    """Whether the cases fix a whole unitary: a basis of inputs that share one phase."""
    size = 1 << goal.nbit
    if goal._kind != "amplitudes" or len(goal.inputs) != size or goal._groups.any():
        return False
    return np.allclose(goal.inputs @ goal.inputs.conj().T, np.eye(size))


def _nearest_unitary(matrix: Matrix) -> Matrix:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _cases(goal: Goal, accepted: list[np.ndarray]) -> list[Case]:
    rows: zip[tuple[np.ndarray, np.ndarray, Hashable]] = zip(goal.inputs, accepted, goal.contexts, strict=True)
    return [Case(*row) for row in rows]
