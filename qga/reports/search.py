"""The report of a search. It is made from the run's files, and runs none of the problem's code."""

from pathlib import Path

from qga.physics.engine.verification import counts_text
from qga.reports import charts
from qga.reports.page import Code, Part, Section, Table, write_page
from qga.reports.pulse_sections import budget_section, populations_section, schedule_section, verification_table
from qga.reports.stored import (
    Compared,
    Contender,
    StoredDrift,
    StoredResult,
    StoredVerification,
    TimedError,
    read_result,
)
from qga.runs.folder import PULSES, REPORT, RESULT

_FRONT_ROWS = 8


def write_search_report(folder: Path) -> Path:
    """Write report.html into a run's folder, and return its path."""
    result = read_result(folder / RESULT)
    sections = [_comparison(result.comparison)] if result.comparison else []
    sections += [_summary(result), _circuit(result), _convergence(result), _front(result)]
    if result.verification:
        sections += _pulses(folder / PULSES, result.verification)
        sections.append(budget_section(result.verification))
    if result.pulse_front:
        sections.append(_pulse_front(result.pulse_front))
    if result.drift:
        sections.append(_drift(result.drift))
    title = f"{result.problem} on {_counted(result.nbit, 'qubit')}"
    write_page(folder / REPORT, title, sections)
    return folder / REPORT


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def _comparison(compared: list[Compared]) -> Section:
    contenders: list[Contender] = []
    for row in compared:
        contenders.append(row)
        if row.same_gates:
            contenders.append(row.same_gates)
    predictions = [each.predicted_error for each in contenders]
    native_counts = [each.native_counts for each in contenders]

    rows: list[list[str | None]] = [["error", *(f"{each.error:.2e}" for each in contenders)]]
    if any(predictions):
        rows.append(["predicted error", *(f"{error:.2e}" if error else None for error in predictions)])
    rows.append(["duration", *(f"{each.duration_ns:g} ns" for each in contenders)])
    rows.append(["native gates", *(counts_text(counts) if counts else None for counts in native_counts)])
    table = Table(["", *(each.name for each in contenders)], rows)
    bars = charts.error_bars([(each.name, each.error) for each in contenders])
    return Section("Comparison", [table, bars])


def _summary(result: StoredResult) -> Section:
    best = result.best
    headline = (
        f"Error {best.error:.3g} with {_counted(best.gates, 'gate')} at depth {best.depth}, "
        f"after {result.search_seconds:.2f} s, {result.generations:,} generations "
        f"and {result.evaluations:,} circuits from seed {result.seed}."
    )
    on_pulses = verification_table(result.verification) if result.verification else "Not verified on pulses."
    title = "Solved" if result.solved else "Not solved"
    return Section(title, [headline, on_pulses], failed=not result.solved)


def _circuit(result: StoredResult) -> Section:
    drawing = [Code(result.drawing)] if result.drawing else []
    return Section("Circuit", [*drawing, result.best.notation])


def _convergence(result: StoredResult) -> Section:
    return Section("Convergence", [charts.convergence(result)], "The best circuit so far.")


def _front(result: StoredResult) -> Section:
    names = list(result.best.fitness)
    shown = result.front[:_FRONT_ROWS]
    rows = [[*(each.fitness.get(name) for name in names), each.notation] for each in shown]
    note = "Circuits that no other beats in every score."
    if len(shown) < len(result.front):
        note += f" The table has the first {len(shown)} of {len(result.front)}."
    parts: list[Part] = [charts.pareto_front(result.front, result.best), Table([*names, "circuit"], rows)]
    return Section("Pareto front", parts, note)


def _pulses(path: Path, verification: StoredVerification) -> list[Section]:
    from qga.physics.engine.gate_engine import GateEngine
    from qga.pulse.reader import read_pulses

    if not path.exists():
        return [Section("Pulse schedule", [f"Left out: the folder has no {PULSES}."])]
    schedule = read_pulses(path)
    noisy = verification.fidelity != verification.coherent_fidelity
    engine = GateEngine(schedule.device, noise_model="realistic" if noisy else "none")
    return [schedule_section(schedule), populations_section(engine, schedule)]


def _pulse_front(points: list[TimedError]) -> Section:
    return Section("Pulse front", [charts.pulse_front(points)], "The least error for each duration.")


def _drift(drift: StoredDrift) -> Section:
    sweeps = {"amplitude drift": drift.amplitude, "frequency drift (MHz)": drift.frequency_mhz}
    figures = [charts.drift(sweep, title) for title, sweep in sweeps.items() if sweep]
    return Section("Drift", figures, "The error when the device moves away from its calibration.")
