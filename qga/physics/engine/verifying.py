"""Verifying a circuit: as a gate, case by case, or by its outcomes."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from qga.circuit.circuit import Circuit
from qga.physics.engine import inputs
from qga.physics.engine.assessing import assess
from qga.physics.engine.experiments import CasesExperiment, GateExperiment, OutcomesExperiment
from qga.physics.engine.native import Plan
from qga.physics.engine.scheduling import ROUTING_TRIALS, Scheduler
from qga.physics.engine.solving import ScheduleSolver
from qga.physics.engine.verification import Case, CaseMetric, Metric, Verification
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError, Note, require_choice

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.physics.engine.inputs import CircuitLike

_CERTAIN = 1 - 1e-9
# One more level may move the fidelity by this much, or by this share of the error, without a note.
_LEVEL_TOLERANCE = 1e-4
_LEVEL_SHARE = 0.1


def verify(
    scheduler: Scheduler, solver: ScheduleSolver, source: CircuitLike | Plan | Schedule, target: np.ndarray | None
) -> Verification:
    """What `GateEngine.verify` does."""
    if isinstance(source, Plan | Schedule):
        if target is None:
            raise InputError("a schedule has no unitary of its own; give the target")
        schedule, counts = _pulses_and_counts(scheduler, source)
        target = inputs.target_matrix(target, len(schedule.input_qubits))
        return _verify_gate(solver, schedule, target, counts)

    circuit, nbit = inputs.as_circuit(source)
    unitary = inputs.unitary_part(circuit)
    if unitary is None:
        if target is not None:
            raise InputError("the circuit measures before its end, so it cannot be compared with a target matrix")
        return _verify_outcomes(scheduler, solver, circuit, nbit)

    solver.check_size(nbit, cases=None)
    if target is not None:
        target = inputs.target_matrix(target, nbit)
    schedule, plan = scheduler.lower(unitary, nbit)
    if target is None:
        target = inputs.ideal_unitary(unitary)
    return _verify_gate(solver, schedule, target, plan.counts)


def verify_cases(
    scheduler: Scheduler,
    solver: ScheduleSolver,
    source: CircuitLike | Plan | Schedule,
    cases: Iterable[Case],
    metric: CaseMetric,
) -> Verification:
    """What `GateEngine.verify_cases` does."""
    require_choice("metric", metric, CaseMetric)
    cases = inputs.case_list(cases)
    if isinstance(source, Plan | Schedule):
        schedule, counts = _pulses_and_counts(scheduler, source)
        by_context = inputs.cases_by_context(cases, 2 ** len(schedule.input_qubits))
        experiments = [CasesExperiment(schedule, group) for group in by_context.values()]
    else:
        experiments, counts = _lowered_by_context(scheduler, solver, source, cases)
    return assess(solver, experiments, cases=len(cases), metric=metric, native_counts=counts)


def note_truncation(verification: Verification) -> None:
    """Tell the engine's caller if the result depends on how many levels were kept."""
    change = verification.level_change
    if abs(change) > max(_LEVEL_TOLERANCE, _LEVEL_SHARE * (1 - verification.fidelity)):
        message = f"one more level in each qubit changes the coherent fidelity by {change:+.1e}"
        warnings.warn(f"{message}; raise `levels` in the device file", Note, stacklevel=3)


def _pulses_and_counts(scheduler: Scheduler, source: Plan | Schedule) -> tuple[Schedule, dict[str, int]]:
    """A schedule knows no gates, so its signals are counted by their lines."""
    if isinstance(source, Schedule):
        return source, dict(Counter(signal.line for signal in source.signals))
    return scheduler.play(source), source.counts


def _verify_gate(
    solver: ScheduleSolver, schedule: Schedule, target: np.ndarray, counts: dict[str, int]
) -> Verification:
    experiment = GateExperiment(schedule, target)
    return assess(solver, [experiment], cases=None, metric="average_gate_fidelity", native_counts=counts)


def _lowered_by_context(
    scheduler: Scheduler, solver: ScheduleSolver, source: CircuitLike, cases: list[Case]
) -> tuple[list[CasesExperiment], dict[str, int]]:
    """An experiment for each context, and the native operations of the first."""
    if isinstance(source, str) and not inputs.names_a_file(source):
        # The notation need not mention every qubit, so the cases say how many there are.
        width = np.size(cases[0].input).bit_length() - 1
        source = Circuit.parse(source, max(1, width))
    circuit, nbit = inputs.as_circuit(source)
    unitary = inputs.unitary_part(circuit)
    if unitary is None:
        raise InputError("the circuit measures before its end, so it cannot be judged by its output states")
    solver.check_size(nbit, len(cases))

    by_context = inputs.cases_by_context(cases, 2**nbit)
    trials = max(2, ROUTING_TRIALS // len(by_context))
    experiments = []
    counts = []
    for context, group in by_context.items():
        schedule, plan = scheduler.lower(unitary, nbit, context=context, trials=trials)
        experiments.append(CasesExperiment(replace(schedule, labels=_labels(context)), group))
        counts.append(plan.counts)
    return experiments, counts[0]


def _labels(context: Hashable) -> dict[str, Any]:
    """What the schedule's document says of its context."""
    if context is None:
        return {}
    return {"context": int(context) if isinstance(context, Integral) else str(context)}


def _verify_outcomes(scheduler: Scheduler, solver: ScheduleSolver, circuit: QuantumCircuit, nbit: int) -> Verification:
    from qga.formats.qiskit.outcomes import ideal_distribution

    if solver.by_qutip:
        raise InputError("the mesolve solver takes no measurement before the end of a circuit")
    solver.check_size(nbit, cases=1)
    if not circuit.num_clbits:
        circuit = circuit.measure_all(inplace=False)
    schedule, plan = scheduler.lower(circuit, nbit)
    ideal = ideal_distribution(circuit)
    experiment = OutcomesExperiment(schedule, plan.keys, ideal)
    measured = experiment.simulation(solver.integrator(schedule, cases=1)).probabilities

    # With one right answer, the classical fidelity is the chance of getting it.
    metric: Metric = "success_probability" if max(ideal.values()) > _CERTAIN else "outcome_fidelity"
    verification = assess(solver, [experiment], cases=1, metric=metric, native_counts=plan.counts)
    return replace(verification, outcomes={"keys": list(plan.keys), "ideal": dict(ideal), "measured": measured})
