"""The sections about pulses, which the reports of searches and of verifications share."""

from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.verification import counts_text
from qga.pulse.schedule import Schedule
from qga.reports import charts
from qga.reports.page import Section, Table
from qga.reports.stored import StoredVerification
from qga.support.errors import InputError

# Past these, a figure makes the page slow to write and to open.
_MOST_PLAYED_SAMPLES, _MOST_PORTS = 1_000_000, 64
_MOST_QUBITS, _LONGEST_NS = 6, 20_000


def verdict_table(verdict: StoredVerification) -> Table:
    cells = {
        verdict.metric.replace("_", " "): f"{verdict.fidelity:.5f}",
        **({} if verdict.worst_fidelity is None else {"worst case": f"{verdict.worst_fidelity:.5f}"}),
        "without noise": f"{verdict.coherent_fidelity:.5f}",
        "leakage": f"{verdict.leakage:.1e}",
        "duration": f"{verdict.duration_ns:g} ns",
        "native gates": counts_text(verdict.native_counts),
        "device": verdict.device,
    }
    return Table(list(cells), [list(cells.values())])


def schedule_section(schedule: Schedule) -> Section:
    title, played = "Pulse schedule", sum(len(signal.envelope_ghz) for signal in schedule.signals)
    if not played:
        return Section(title, ["The circuit needs no pulses."])
    if played > _MOST_PLAYED_SAMPLES:
        return Section(title, [f"Left out: {played:,} samples are too many to draw."])
    if (ports := len({signal.port for signal in schedule.signals})) > _MOST_PORTS:
        return Section(title, [f"Left out: {ports:,} ports are too many to draw."])
    note = f"{len(schedule.signals)} pulses in {schedule.duration_ns:g} ns"
    if "context" in schedule.labels:
        note += f", for the oracle's context {schedule.labels['context']}"
    if schedule.output_qubits != schedule.input_qubits:
        note += f". The qubits start on {', '.join(schedule.input_qubits)}"
        note += f" and end on {', '.join(schedule.output_qubits)}"
    return Section(title, [schedule.figure()], f"{note}.")


def populations_section(engine: GateEngine, schedule: Schedule) -> Section:
    title, nbit = "Populations", len(schedule.input_qubits)
    if not schedule.signals:
        return Section(title, ["With no pulses, nothing changes."])
    if len(schedule.qubits) > _MOST_QUBITS or schedule.duration_ns > _LONGEST_NS:
        limit = f"{_MOST_QUBITS} qubits and {_LONGEST_NS / 1000:g} µs"
        return Section(title, [f"Left out: a report follows populations for at most {limit}."])
    try:
        populations = engine.simulate(schedule).populations()
    except InputError as error:
        return Section(title, [f"Left out: {error}."])
    note = f"The pulses played from |{'0' * nbit}⟩, {'with' if populations.noisy else 'without'} decoherence."
    return Section(title, [populations.figure().update_layout(title=None, margin_t=30)], note)


def budget_section(verdict: StoredVerification) -> Section:
    parts = [charts.error_bars(list(verdict.error_budget.items()))] if verdict.error_budget else []
    return Section("Error budget", parts, f"The error on pulses, {1 - verdict.fidelity:.2e}, by cause.")
