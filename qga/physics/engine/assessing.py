"""From schedules to a verdict: the fidelity, what it is lost to, and whether enough levels were kept."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Protocol

import numpy as np

from qga.physics.dynamics import fidelity
from qga.physics.dynamics.evolution import LogicalMap
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.measurement import level_populations
from qga.physics.engine.simulation import Simulation
from qga.physics.engine.verification import Case, Verification
from qga.pulse.schedule import Schedule
from qga.support.errors import Note

Solve = Callable[[Integrator, Schedule], tuple[LogicalMap, LogicalMap | None]]


@dataclass(frozen=True)
class Scores:
    """One entry for each case. Without noise, `noisy` equals `coherent`."""

    coherent: list[float]
    noisy: list[float]
    leaked: list[float]


class Test(Protocol):
    @property
    def schedule(self) -> Schedule: ...

    def score(self, simulator: Integrator, solve: Solve) -> Scores: ...


@dataclass(frozen=True, eq=False)
class GateTest:
    schedule: Schedule
    target: np.ndarray

    def score(self, simulator: Integrator, solve: Solve) -> Scores:
        propagator, channel = solve(simulator, self.schedule)
        realised = propagator.apply(np.eye(len(self.target), dtype=complex))
        coherent = fidelity.gate_fidelity(realised, self.target)
        noisy = fidelity.channel_fidelity(channel, self.target) if channel else coherent
        return Scores([coherent], [noisy], [fidelity.leakage(realised)])


@dataclass(frozen=True, eq=False)
class CasesTest:
    schedule: Schedule
    cases: Sequence[Case]

    def score(self, simulator: Integrator, solve: Solve) -> Scores:
        propagator, channel = solve(simulator, self.schedule)
        outputs = propagator.apply(np.array([case.input for case in self.cases]).T).T[:, :, None]
        coherent = [
            fidelity.accepted_population(output, case.accepted)
            for output, case in zip(outputs, self.cases, strict=True)
        ]
        noisy = (
            [fidelity.channel_population(channel, case.input, case.accepted) for case in self.cases]
            if channel
            else coherent
        )
        return Scores(coherent, noisy, list(map(fidelity.leakage, outputs)))


@dataclass(frozen=True, eq=False)
class OutcomesTest:
    """The classical fidelity (Σ √(p·q))² of the measured distribution with the ideal one."""

    schedule: Schedule
    keys: Sequence[str]
    ideal: Mapping[str, float]

    def simulation(self, simulator: Integrator) -> Simulation:
        return Simulation(self.schedule, simulator, np.eye(2 ** len(self.schedule.input_qubits))[0], keys=self.keys)

    def _overlap(self, simulation: Simulation) -> float:
        return float(
            sum(np.sqrt(p * simulation.probabilities.get(outcome, 0)) for outcome, p in self.ideal.items()) ** 2
        )

    def score(self, simulator: Integrator, solve: Solve) -> Scores:
        quiet = self.simulation(simulator.without_noise())
        coherent = self._overlap(quiet)
        noisy = self._overlap(self.simulation(simulator)) if simulator.noisy else coherent
        joint = level_populations(simulator, quiet._branches.tensor).sum(axis=-1)
        return Scores([coherent], [noisy], [1 - float(joint[(slice(2),) * joint.ndim].sum())])


def judge(
    tests: Sequence[Test], simulator: Integrator, larger: Integrator, solve: Solve, **described: Any
) -> Verification:
    """`larger` has one more level and no noise. The first test stands for all there, and in splitting the budget."""
    scores = [test.score(simulator, solve) for test in tests]
    coherent, noisy, leaked = (
        [value for each in scores for value in getattr(each, name)] for name in ("coherent", "noisy", "leaked")
    )
    level_change = fmean(tests[0].score(larger, Integrator.run).coherent) - fmean(scores[0].coherent)
    if abs(level_change) > max(1e-4, 0.1 * (1 - fmean(noisy))):
        message = f"one more level in each qubit changes the coherent fidelity by {level_change:+.1e}"
        warnings.warn(f"{message}; raise `levels` in the device file", Note, stacklevel=4)
    coherent_error = 1 - _probability(fmean(coherent))
    leakage = min(_probability(fmean(leaked)), coherent_error)
    shares = _noise_shares(tests[0], scores[0], simulator)
    return Verification(
        device=tests[0].schedule.device.name,
        duration_ns=tests[0].schedule.duration_ns,
        coherent_fidelity=_probability(fmean(coherent)),
        fidelity=_probability(fmean(noisy)),
        leakage=_probability(fmean(leaked)),
        error_budget={"coherent": coherent_error - leakage, "leakage": leakage}
        | {name: share * (fmean(coherent) - fmean(noisy)) + 0.0 for name, share in shares.items()},
        level_change=level_change,
        worst_fidelity=_probability(min(noisy)) if len(noisy) > 1 else None,
        pulses=tests[0].schedule,
        **described,
    )


def _noise_shares(test: Test, scores: Scores, simulator: Integrator) -> dict[str, float]:
    """What part of the loss to noise comes with each kind, as they are switched on one after another."""
    names = ["relaxation", "dephasing", *["readout"] * bool(test.schedule.acquisitions)]
    start, end = fmean(scores.coherent), fmean(scores.noisy)
    if not simulator.noisy or abs(start - end) < 1e-14:
        return dict.fromkeys(names, 0.0)
    partial = (simulator.with_noise_of(*names[:count]) for count in range(1, len(names)))
    steps = [start, *(fmean(test.score(each, Integrator.run).noisy) for each in partial), end]
    return {name: float(loss) / (start - end) for name, loss in zip(names, -np.diff(steps), strict=True)}


def _probability(value: float) -> float:
    """Rounding can leave a result just outside [0, 1]."""
    return min(1.0, max(0.0, value))
