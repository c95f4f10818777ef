"""The three ways to score a schedule: as a gate, on given inputs, and by its measured outcomes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from qga.physics.dynamics import fidelity
from qga.physics.dynamics.evolution import LogicalMap
from qga.physics.dynamics.integrator import Integrator
from qga.physics.engine.simulation import Simulation, leaked_population
from qga.physics.engine.verification import Case
from qga.pulse.schedule import Schedule

Solve = Callable[[Integrator, Schedule], tuple[LogicalMap, LogicalMap | None]]
"""Gives what a schedule does to amplitudes and, if there is noise, to density matrices."""


@dataclass(frozen=True)
class CaseScores:
    """The fidelities without and with noise, and the leakage, with one entry for each case."""

    coherent: list[float]
    noisy: list[float]
    leaked: list[float]


class Experiment(Protocol):
    """A schedule, and what it is meant to do."""

    @property
    def schedule(self) -> Schedule:
        """The pulses that are played."""

    def score(self, integrator: Integrator, solve: Solve) -> CaseScores:
        """How well they do. With an integrator that has no noise, `noisy` equals `coherent`."""


@dataclass(frozen=True, eq=False)
class GateExperiment:
    """Scored by the average gate fidelity against `target`."""

    schedule: Schedule
    target: np.ndarray

    def score(self, integrator: Integrator, solve: Solve) -> CaseScores:
        propagator, channel = solve(integrator, self.schedule)
        realised = propagator.apply(np.eye(len(self.target), dtype=complex))
        coherent = fidelity.gate_fidelity(realised, self.target)
        noisy = fidelity.channel_fidelity(channel, self.target) if channel else coherent
        return CaseScores([coherent], [noisy], [fidelity.leakage(realised)])


@dataclass(frozen=True, eq=False)
class CasesExperiment:
    """Scored by the population that each case leaves in its accepted subspace."""

    schedule: Schedule
    cases: Sequence[Case]

    def score(self, integrator: Integrator, solve: Solve) -> CaseScores:
        propagator, channel = solve(integrator, self.schedule)
        columns = np.array([case.input for case in self.cases]).T
        outputs = propagator.apply(columns).T[:, :, None]  # a matrix of one column for each case
        coherent = [
            fidelity.accepted_population(output, case.accepted)
            for output, case in zip(outputs, self.cases, strict=True)
        ]
        noisy = coherent
        if channel:
            noisy = [fidelity.channel_population(channel, case.input, case.accepted) for case in self.cases]
        return CaseScores(coherent, noisy, [fidelity.leakage(output) for output in outputs])


@dataclass(frozen=True, eq=False)
class OutcomesExperiment:
    """Scored by the classical fidelity (Σ √(p·q))² of the measured distribution with the `ideal` one."""

    schedule: Schedule
    keys: Sequence[str]
    ideal: Mapping[str, float]

    def simulation(self, integrator: Integrator) -> Simulation:
        """The schedule, run from |0…0⟩."""
        ground = np.eye(2 ** len(self.schedule.input_qubits))[0]
        return Simulation(self.schedule, integrator, ground, keys=self.keys)

    def score(self, integrator: Integrator, solve: Solve) -> CaseScores:
        noiseless = self.simulation(integrator.without_noise())
        coherent = self._classical_fidelity(noiseless)
        noisy = self._classical_fidelity(self.simulation(integrator)) if integrator.noisy else coherent
        return CaseScores([coherent], [noisy], [leaked_population(noiseless)])

    def _classical_fidelity(self, simulation: Simulation) -> float:
        measured = simulation.probabilities
        overlap = sum(np.sqrt(chance * measured.get(outcome, 0)) for outcome, chance in self.ideal.items())
        return float(overlap**2)
