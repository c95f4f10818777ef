"""The report of one circuit's verification."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from qga.circuit.circuit import Circuit
from qga.reports import charts
from qga.reports.page import Code, Part, Section, write_page
from qga.reports.pulse_sections import budget_section, populations_section, schedule_section, verification_table
from qga.reports.stored import StoredVerification
from qga.support.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.physics.engine.gate_engine import GateEngine
    from qga.physics.engine.verification import Verification

# The most qubits whose matrices have entries large enough to see.
_STATE_QUBITS = 5
_PROCESS_QUBITS = 3
_DRAWING_COLUMNS = 120


def write_verification_report(
    path: Path, name: str, engine: GateEngine, circuit: Circuit | QuantumCircuit, verification: Verification
) -> None:
    """Write the report of `qga verify --report`.

    Args:
        path: The HTML file.
        name: Says which circuit it is about.
        engine: The one that verified it. It plays it again for the populations and the tomography.
        circuit: What was verified.
        verification: What the engine found.
    """
    stored = StoredVerification.model_validate(verification.to_json())
    schedule = verification.pulses
    drawing = [Code(circuit.draw(_DRAWING_COLUMNS))] if isinstance(circuit, Circuit) else []
    sections = [Section("Verdict", [verification_table(stored), *drawing], name)]
    if stored.outcomes:
        sections.append(Section("Outcomes", [charts.outcomes(stored.outcomes)]))
    sections += [schedule_section(schedule), populations_section(engine, schedule), budget_section(stored)]
    # A circuit that measures before its end, or has an oracle, has no one state or unitary.
    if not stored.outcomes and "context" not in schedule.labels:
        nbit = len(schedule.input_qubits)
        sections.append(Section("State tomography", _state(engine, circuit, nbit)))
        sections.append(Section("Process tomography", _process(engine, circuit, nbit)))
    write_page(path, f"Verification on {stored.device}", sections)


def _state(engine: GateEngine, circuit: Circuit | QuantumCircuit, nbit: int) -> list[Part]:
    if nbit > _STATE_QUBITS:
        return [f"Left out: a report draws the state of at most {_STATE_QUBITS} qubits."]
    if not isinstance(circuit, Circuit):
        from qga.formats.qasm.reader import without_final_measurements

        circuit = without_final_measurements(circuit)[0]
    state = engine.simulate(circuit).tomography()
    summary = (
        f"From |{'0' * nbit}⟩, against the circuit's ideal state: fidelity {state.fidelity:.5f}, "
        f"trace distance {state.trace_distance:.2g}, purity {state.purity:.5f}."
    )
    return [summary, state.figure()]


def _process(engine: GateEngine, circuit: Circuit | QuantumCircuit, nbit: int) -> list[Part]:
    if nbit > _PROCESS_QUBITS:
        return [f"Left out: a report draws the process of at most {_PROCESS_QUBITS} qubits."]
    try:
        process = engine.process_tomography(circuit)
    except InputError as error:
        return [f"Left out: {error}."]
    summary = (
        f"Against the circuit's own unitary: process fidelity {process.process_fidelity:.5f}, "
        f"average gate fidelity {process.average_gate_fidelity:.5f}."
    )
    return [summary, process.figure()]
