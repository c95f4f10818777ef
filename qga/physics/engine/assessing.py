"""From experiments to a verification: the fidelity, what it is lost to, and its change with one more level."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.noise import CHANNELS
from qga.physics.engine.experiments import CaseScores, Experiment
from qga.physics.engine.solving import ScheduleSolver
from qga.physics.engine.verification import Metric, Verification

_ROUNDING = 1e-14


def assess(
    solver: ScheduleSolver,
    experiments: Sequence[Experiment],
    *,
    cases: int | None,
    metric: Metric,
    native_counts: Mapping[str, int],
) -> Verification:
    """Run experiments on the same qubits, and sum them up.

    The first one stands for all in the check with one more level, and in splitting the error budget.

    Args:
        solver: What integrates their schedules.
        experiments: One for each context.
        cases: How many input states they have together, or None for a whole gate.
        metric: What their score is called.
        native_counts: The operations that the first one plays.
    """
    first = experiments[0]
    integrator = solver.integrator(first.schedule, cases)
    with_extra_level = solver.integrator(first.schedule, cases, extra_levels=1)

    scores = [experiment.score(integrator, solver.solve) for experiment in experiments]
    fidelities = [value for each in scores for value in each.noisy]
    noisy = fmean(fidelities)
    coherent = fmean([value for each in scores for value in each.coherent])
    leakage = _probability(fmean([value for each in scores for value in each.leaked]))
    level_change = fmean(first.score(with_extra_level, Integrator.run).coherent) - fmean(scores[0].coherent)

    coherent_error = 1 - _probability(coherent)
    lost_to_leakage = min(leakage, coherent_error)
    budget = {"coherent": coherent_error - lost_to_leakage, "leakage": lost_to_leakage}
    for name, share in _noise_shares(first, scores[0], integrator).items():
        budget[name] = share * (coherent - noisy) + 0.0  # adding 0.0 turns −0.0 into 0.0

    return Verification(
        device=first.schedule.device.name,
        metric=metric,
        duration_ns=first.schedule.duration_ns,
        coherent_fidelity=_probability(coherent),
        fidelity=_probability(noisy),
        leakage=leakage,
        native_counts=native_counts,
        method=solver.method(integrator, first.schedule),
        error_budget=budget,
        level_change=level_change,
        worst_fidelity=_probability(min(fidelities)) if len(fidelities) > 1 else None,
        pulses=first.schedule,
    )


def _noise_shares(experiment: Experiment, scores: CaseScores, integrator: Integrator) -> dict[str, float]:
    """What part of the loss to noise comes with each channel, as they are switched on one after another."""
    names = list(CHANNELS)
    if experiment.schedule.acquisitions:
        names.append("readout")
    with_none = fmean(scores.coherent)
    with_all = fmean(scores.noisy)
    total = with_none - with_all
    if not integrator.noisy or abs(total) < _ROUNDING:
        return dict.fromkeys(names, 0.0)

    fidelities = [with_none]
    for count in range(1, len(names)):
        partly_noisy = integrator.with_noise_of(*names[:count])
        fidelities.append(fmean(experiment.score(partly_noisy, Integrator.run).noisy))
    fidelities.append(with_all)
    losses = -np.diff(fidelities)
    return {name: float(loss) / total for name, loss in zip(names, losses, strict=True)}


def _probability(value: float) -> float:
    """Rounding can leave a result just outside [0, 1]."""
    return min(1.0, max(0.0, value))
