"""The sections about pulses, which the reports of searches and of verifications share."""

from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.verification import counts_text
from qga.pulse.schedule import Schedule
from qga.reports import charts
from qga.reports.page import Section, Table
from qga.reports.stored import StoredVerification
from qga.support.errors import InputError

# Past these, a figure makes the page slow to write and to open.
_MOST_PLAYED_SAMPLES = 1_000_000
_MOST_PORTS = 64
_MOST_QUBITS = 6
_LONGEST_NS = 20_000


def verification_table(verification: StoredVerification) -> Table:
    """The fidelities, the leakage and what was played, in one row."""
    cells = {verification.metric.replace("_", " "): f"{verification.fidelity:.5f}"}
    if verification.worst_fidelity is not None:
        cells["worst case"] = f"{verification.worst_fidelity:.5f}"
    cells |= {
        "without noise": f"{verification.coherent_fidelity:.5f}",
        "leakage": f"{verification.leakage:.1e}",
        "duration": f"{verification.duration_ns:g} ns",
        "native gates": counts_text(verification.native_counts),
        "device": verification.device,
    }
    return Table(list(cells), [list(cells.values())])


def schedule_section(schedule: Schedule) -> Section:
    """The pulses on each port, or why they are not drawn."""
    title = "Pulse schedule"
    played = sum(len(signal.envelope_ghz) for signal in schedule.signals)
    if not played:
        return Section(title, ["The circuit needs no pulses."])
    if played > _MOST_PLAYED_SAMPLES:
        return Section(title, [f"Left out: {played:,} samples are too many to draw."])
    ports = len({signal.port for signal in schedule.signals})
    if ports > _MOST_PORTS:
        return Section(title, [f"Left out: {ports:,} ports are too many to draw."])
    note = f"{len(schedule.signals)} pulses in {schedule.duration_ns:g} ns"
    if "context" in schedule.labels:
        note += f", for the oracle's context {schedule.labels['context']}"
    if schedule.output_qubits != schedule.input_qubits:
        note += f". The qubits start on {', '.join(schedule.input_qubits)}"
        note += f" and end on {', '.join(schedule.output_qubits)}"
    return Section(title, [schedule.figure()], f"{note}.")


def populations_section(engine: GateEngine, schedule: Schedule) -> Section:
    """The populations while `engine` plays the schedule from |0…0⟩, or why they are not drawn."""
    title = "Populations"
    if not schedule.signals:
        return Section(title, ["With no pulses, nothing changes."])
    if len(schedule.qubits) > _MOST_QUBITS or schedule.duration_ns > _LONGEST_NS:
        limit = f"{_MOST_QUBITS} qubits and {_LONGEST_NS / 1000:g} µs"
        return Section(title, [f"Left out: a report follows populations for at most {limit}."])
    try:
        populations = engine.simulate(schedule).populations()
    except InputError as error:
        return Section(title, [f"Left out: {error}."])
    ground = "0" * len(schedule.input_qubits)
    note = f"The pulses played from |{ground}⟩, {'with' if populations.noisy else 'without'} decoherence."
    figure = populations.figure().update_layout(title=None, margin_t=30)
    return Section(title, [figure], note)


def budget_section(verification: StoredVerification) -> Section:
    """A bar for each cause of the error."""
    causes = list(verification.error_budget.items())
    parts = [charts.error_bars(causes)] if causes else []
    return Section("Error budget", parts, f"The error on pulses, {1 - verification.fidelity:.2e}, by cause.")
