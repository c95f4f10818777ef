"""The report of a search. It is made from the run's files, and runs none of the problem's code."""

from collections.abc import Iterator
from pathlib import Path

from qga.physics.engine.verification import counts_text
from qga.reports import charts
from qga.reports.page import Code, Part, Section, Table, write_page
from qga.reports.stored import StoredResult, StoredVerification, read_result
from qga.reports.verdicts import budget_section, populations_section, schedule_section, verdict_table
from qga.runs.folder import PULSES, REPORT, RESULT

_FRONT_ROWS = 8


def write_search_report(folder: Path) -> Path:
    """Write report.html into a run's folder, and return its path."""
    result = read_result(folder / RESULT)
    sections = [*_comparison(result), _summary(result), _circuit(result), _convergence(result), _front(result)]
    if result.verification:
        sections += [*_pulses(folder / PULSES, result.verification), budget_section(result.verification)]
    title = f"{result.problem} on {result.nbit} qubit{'s' * (result.nbit != 1)}"
    write_page(folder / REPORT, title, [*sections, *_pulse_search(result)])
    return folder / REPORT


def _comparison(result: StoredResult) -> Iterator[Section]:
    contenders = [each for row in result.comparison or () for each in (row, row.same_gates) if each]
    if contenders:
        rows: list[list[str | None]] = [
            ["error", *(f"{each.error:.2e}" for each in contenders)],
            ["duration", *(f"{each.duration_ns:g} ns" for each in contenders)],
            ["native gates", *(counts_text(each.native_counts) if each.native_counts else None for each in contenders)],
        ]
        if any(predictions := [each.predicted_error for each in contenders]):
            rows.insert(1, ["predicted error", *(f"{each:.2e}" if each else None for each in predictions)])
        bars = charts.error_bars([(each.name, each.error) for each in contenders])
        yield Section("Comparison", [Table(["", *(each.name for each in contenders)], rows), bars])


def _summary(result: StoredResult) -> Section:
    best = result.best
    headline = (
        f"Error {best.error:.3g} with {best.gates} gate{'s' * (best.gates != 1)} at depth {best.depth}, after "
        f"{result.search_seconds:.2f} s, {result.generations:,} generations and {result.evaluations:,} circuits "
        f"from seed {result.seed}."
    )
    verdict = verdict_table(result.verification) if result.verification else "Not verified on pulses."
    return Section("Solved" if result.solved else "Not solved", [headline, verdict], failed=not result.solved)


def _circuit(result: StoredResult) -> Section:
    return Section("Circuit", [*[Code(result.drawing)] * bool(result.drawing), result.best.notation])


def _convergence(result: StoredResult) -> Section:
    return Section("Convergence", [charts.convergence(result)], "The best circuit so far.")


def _front(result: StoredResult) -> Section:
    names, shown = list(result.best.fitness), result.front[:_FRONT_ROWS]
    rows = [[*(each.fitness.get(name) for name in names), each.notation] for each in shown]
    note = "Circuits that no other beats in every score."
    if len(shown) < len(result.front):
        note += f" The table has the first {len(shown)} of {len(result.front)}."
    parts: list[Part] = [charts.pareto_front(result.front, result.best), Table([*names, "circuit"], rows)]
    return Section("Pareto front", parts, note)


def _pulses(path: Path, verdict: StoredVerification) -> list[Section]:
    from qga.physics.engine.gate_engine import GateEngine
    from qga.pulse.reader import read_pulses

    if not path.exists():
        return [Section("Pulse schedule", [f"Left out: the folder has no {PULSES}."])]
    schedule = read_pulses(path)
    noisy = verdict.fidelity != verdict.coherent_fidelity
    engine = GateEngine(schedule.device, noise_model="realistic" if noisy else "none")
    return [schedule_section(schedule), populations_section(engine, schedule)]


def _pulse_search(result: StoredResult) -> Iterator[Section]:
    if result.pulse_front:
        yield Section("Pulse front", [charts.pulse_front(result.pulse_front)], "The least error for each duration.")
    if drift := result.drift:
        sweeps = {"amplitude drift": drift.amplitude, "frequency drift (MHz)": drift.frequency_mhz}
        figures = [charts.drift(sweep, title) for title, sweep in sweeps.items() if sweep]
        yield Section("Drift", figures, "The error when the device moves away from its calibration.")
