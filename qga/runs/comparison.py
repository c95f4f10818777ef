"""The rows that set a search's verification beside Qiskit's."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from qga.codesign.costs import device_costs
from qga.codesign.prediction import predicted_error
from qga.codesign.verification import ideal_error, verify_candidate
from qga.genetic.evolution.candidate import Candidate
from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.verification import Verification
from qga.runs.findings import BASELINE, CIRCUIT_SEARCH
from qga.support.errors import InputError, Note

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SAME_GATES = "Qiskit, same gates"
_PLAYED_PLANS = 2  # of those predicted best, since each new angle takes a calibration

Row = dict[str, Any]


def row_of(name: str, verification: Verification) -> Row:
    """A row of a comparison."""
    return {
        "name": name,
        "error": 1 - verification.fidelity,
        "duration_ns": verification.duration_ns,
        "native_counts": dict(verification.native_counts),
        "predicted_error": None,
    }


def compare(engine: GateEngine, candidate: Candidate, verification: Verification) -> list[Row]:
    """The baseline's row, if the goal has one, then the candidate's. The baseline gets the very same qubits."""
    from qga.codesign.baselines import textbook_circuit

    own = row_of(CIRCUIT_SEARCH, verification) | {"ideal_error": ideal_error(candidate)}
    if candidate.assessment.cost.device:
        own["predicted_error"] = predicted_error(engine, candidate)
    textbook = textbook_circuit(candidate.assessment.goal)
    if textbook is None:
        return [own]
    qubits = engine.builder.topology.in_order(verification.pulses.input_qubits)
    try:
        return [_baseline(engine, candidate, textbook, qubits), own]
    except InputError as error:
        warnings.warn(f"Qiskit's baseline is left out: {error}", Note, stacklevel=1)
        return [own]


def _baseline(engine: GateEngine, candidate: Candidate, textbook: QuantumCircuit, qubits: tuple[str, ...]) -> Row:
    from qga.codesign.baselines import same_gate_plans, usual_plan

    usual = verify_candidate(engine, candidate, usual_plan(textbook, engine.device, qubits, engine.builder))
    # Not the search's own costs, which may be those of another device.
    costs = device_costs(engine, candidate.assessment.goal, qubits)
    verifications = [usual]  # its gates are among the device's own
    for plan in same_gate_plans(textbook, engine.device, costs):
        if len(verifications) > _PLAYED_PLANS:
            break
        try:
            verifications.append(verify_candidate(engine, candidate, plan))
        except InputError:  # an angle may not calibrate, and then the next plan takes its turn
            continue
    best = max(verifications, key=lambda each: each.fidelity)
    return row_of(BASELINE, usual) | {"same_gates": row_of(_SAME_GATES, best)}
