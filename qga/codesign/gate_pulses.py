"""Evolving the gate pulses that a circuit uses, with CMA-ES.

Calibration looks for the shortest pulse of a fixed shape that is nearly perfect. Here shape and length are free too,
and a gate is charged for the time it takes, so a slightly worse but shorter pulse can win.

A gene is a change to the calibrated pulse. Each has a step, so that a gene of 1 matters about equally for all.
Pulse parameters are in seconds and hertz.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import pi, remainder, tau
from typing import NamedTuple, Protocol

import numpy as np
from deap import base, cma

from qga.codesign.costs import decay_rate_per_ns
from qga.physics.dynamics.fidelity import gate_fidelity
from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.native import Plan
from qga.physics.tuning.bench import Bench
from qga.physics.tuning.cz import z_corrections
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.calibration_data import GateKey, Values
from qga.pulse.gates.cz import FluxCZ
from qga.pulse.gates.prx import PulsedPRX
from qga.pulse.gates.table import prx_unitary
from qga.support.errors import InputError

_GENERATIONS = 45
_POPULATION = 10
_NEGLIGIBLE_ANGLE = 1e-9
_LEAST_SAMPLES = 4

# Relative steps.
_LENGTH_STEP = 0.05
_WIDTH_STEP = 0.1
_AREA_STEP = 2e-3
_COUPLER_AREA_STEP = 5e-3
_RAMP_STEP = 0.05
# Absolute steps.
_DRAG_STEP = 0.01
_DETUNING_STEP_HZ = 5e5
_AMPLITUDE_CURVE_STEP = 1e-3
_FLUX_STEP = 2e-3


def evolve_gates(
    engine: GateEngine, plan: Plan, rng: np.random.Generator, keep_going: Callable[[], bool]
) -> Iterator[str]:
    """Store better parameters for a circuit's rotations and controlled phases in the engine's calibration.

    Args:
        engine: Holds the device and its calibration.
        plan: The circuit as native gates.
        rng: The source of all randomness.
        keep_going: Asked before each generation. Once it says no, each gate keeps the best found so far.

    Yields:
        Each gate's name, before it is worked on.
    """
    builder = engine.builder
    calibrator = engine.calibrator
    # While one gate plays, all of the circuit's qubits decay.
    rate_per_ns = sum(decay_rate_per_ns(engine, qubit) for qubit in plan.input_qubits)
    for key, angles in _evolvable_gates(builder, plan).items():
        yield f"{key.op} on {'-'.join(key.locus)}"
        bench = calibrator.bench(builder, key._replace(within=""), {})
        if key.within:
            start = builder.calibration.values(key)
        else:
            start = builder.get_calibration(key.op, key.locus, key.impl_name)
        family = _RotationPulses(bench, start, angles) if key.op == "prx" else _PhasePulses(bench, start)
        builder.store(key, _best_values(family, rate_per_ns, rng, keep_going))


def _evolvable_gates(builder: ScheduleBuilder, plan: Plan) -> Mapping[GateKey, list[float]]:
    """The sizes of the angles at which each is used. A controlled phase has a pulse of its own for each angle."""
    used = defaultdict(list)
    for call in plan.calls:
        key = builder.key(call.op, call.qubits)
        angle = remainder(call.arguments.get("angle", pi), tau)
        implementation = builder.operation(call.op).implementation(key.impl_name)
        if issubclass(implementation, PulsedPRX | FluxCZ) and abs(angle) > _NEGLIGIBLE_ANGLE:
            if call.op == "cphase":
                key = builder.angle_key(key, angle)
            used[key].append(abs(angle))
    return used


class _Trial(NamedTuple):
    """A pulse's parameters, and its error without decoherence."""

    values: Values
    error: float


class _PulseFamily(Protocol):
    """The pulses of one gate around the calibrated one, `start`."""

    gene_count: int
    start: Values

    def values_of(self, genes: np.ndarray) -> Values:
        """The parameters that the genes stand for."""

    def play(self, values: Values) -> _Trial:
        """Try them on the device model. Raises InputError if they breach the device's limits."""


class _Fitness(base.Fitness):
    weights = (-1.0,)


class _Individual(list[float]):
    def __init__(self, genes: Sequence[float]) -> None:
        super().__init__(genes)
        self.fitness = _Fitness()


def _best_values(
    family: _PulseFamily, rate_per_ns: float, rng: np.random.Generator, keep_going: Callable[[], bool]
) -> Values:
    """The parameters with the least sum of coherent error and decay. That may be the calibrated ones."""

    def total_error(trial: _Trial) -> float:
        return trial.error + rate_per_ns * 1e9 * trial.values["duration"]

    best = family.start
    least_error = total_error(family.play(family.start))
    strategy = cma.Strategy(np.zeros(family.gene_count), 1.0, lambda_=_POPULATION)
    for _ in range(_GENERATIONS):
        if not keep_going():
            break
        # DEAP's own `generate` would draw from NumPy's global state.
        steps = strategy.sigma * rng.standard_normal((_POPULATION, family.gene_count)) @ strategy.BD.T
        population = [_Individual(strategy.centroid + step) for step in steps]
        for individual in population:
            try:
                trial = family.play(family.values_of(np.array(individual)))
            except InputError:
                # Worse than any pulse that can be played, and leading back to the calibrated one.
                individual.fitness.values = (1 + float(np.linalg.norm(individual)),)
                continue
            error = total_error(trial)
            individual.fitness.values = (error,)
            if error < least_error:
                best = trial.values
                least_error = error
        strategy.update(population)
    return best


class _RotationPulses:
    """DRAG pulses, tried at the smallest and the largest angle in use.

    The pulse's area is a gene in place of its amplitude, so that the other genes do not spoil the angle.
    """

    gene_count = 6

    def __init__(self, bench: Bench, start: Values, angles: Sequence[float]) -> None:
        self.start = start
        self._bench = bench
        self._angles = sorted({min(angles), max(angles)})
        self._parameters = bench.implementation.all_parameters()
        self._area = start["amplitude"] * self._unit_area(start, start["duration"] / bench.seconds(1))

    def values_of(self, genes: np.ndarray) -> Values:
        length, width, drag, detuning, area, amplitude_curve = genes
        start = self.start
        samples = _stretched_samples(self._bench, start["duration"], length)
        duration = self._bench.seconds(samples)
        speedup = start["duration"] / duration
        widening = np.exp(_WIDTH_STEP * width) if "wave_i_sigma" in self._parameters else 1.0
        # DRAG follows the envelope's slope, and the Stark shift the square of its height.
        values = start | {
            "duration": duration,
            "drag": start["drag"] * speedup / widening + _DRAG_STEP * drag,
            "detuning": start["detuning"] * (speedup / widening) ** 2 + _DETUNING_STEP_HZ * detuning,
            "amplitude_curve": start["amplitude_curve"] + _AMPLITUDE_CURVE_STEP * amplitude_curve,
        }
        sigma = start.get("wave_i_sigma", start["duration"] / 6) / speedup * widening
        for name in ("wave_i_sigma", "wave_q_sigma"):
            if name in self._parameters:
                values[name] = sigma
        values["amplitude"] = self._area / self._unit_area(values, samples) * (1 + _AREA_STEP * area)
        return values

    def play(self, values: Values) -> _Trial:
        gate = self._bench.gate(values)
        largest = self._angles[-1]
        # The steepest edges are those between two pulses in a row.
        if breach := self._bench.breach([gate(largest), gate(largest), gate(-largest)]):
            raise InputError(breach)
        errors = [self._bench.error(gate(angle), prx_unitary(angle)) for angle in self._angles]
        return _Trial(values, float(np.mean(errors)))

    def _unit_area(self, values: Values, samples: float) -> float:
        """The area of the envelope at an amplitude of 1."""
        return self._bench.gate(values).wave("wave_i", samples).values.sum()


class _PhasePulses:
    """A flux pulse that brings |11⟩ near resonance, around a coupler pulse. The virtual Z follow from the rest."""

    gene_count = 5

    def __init__(self, bench: Bench, start: Values) -> None:
        self.start = start
        self._bench = bench
        self._angle = start.get("angle", pi)
        self._arguments = [self._angle] if "angle" in start else []

    def values_of(self, genes: np.ndarray) -> Values:
        length, margin, flux, coupler_area, ramp = genes
        start = self.start
        bench = self._bench
        samples = _stretched_samples(bench, start["coupler_duration"], length)
        # The samples by which the flux outlasts the coupler on each side.
        start_margin = (start["duration"] - start["coupler_duration"]) / bench.seconds(2)
        margin_samples = max(0, round(start_margin + margin))
        same_area = start["coupler_amplitude"] * start["coupler_duration"] / bench.seconds(samples)
        values = start | {
            "coupler_duration": bench.seconds(samples),
            "duration": bench.seconds(samples + 2 * margin_samples),
            "flux_amplitude": start["flux_amplitude"] + _FLUX_STEP * flux,
            "coupler_amplitude": same_area * (1 + _COUPLER_AREA_STEP * coupler_area),
        }
        if "qubit_wave_ramp" in start:
            values["qubit_wave_ramp"] = start["qubit_wave_ramp"] * np.exp(_RAMP_STEP * ramp)
        return values

    def play(self, values: Values) -> _Trial:
        bench = self._bench
        uncorrected = values | {"first_z": 0.0, "second_z": 0.0}
        pulses = bench.gate(uncorrected)(*self._arguments)
        if breach := bench.breach([pulses, pulses]):
            raise InputError(breach)
        realised = bench.projected(bench.play(pulses))
        corrections = z_corrections(np.diag(realised), self._angle)
        first_z, second_z = corrections.values()
        # Those of |00⟩, |01⟩, |10⟩ and |11⟩ that the corrections would make into the controlled phase.
        phases = np.array([0, -second_z, -first_z, self._angle - first_z - second_z])
        error = 1 - gate_fidelity(realised, np.diag(np.exp(1j * phases)))
        return _Trial(uncorrected | corrections, error)


def _stretched_samples(bench: Bench, seconds: float, gene: float) -> int:
    return max(_LEAST_SAMPLES, round(seconds / bench.seconds(1) * np.exp(_LENGTH_STEP * gene)))
