"""Evolving the gate pulses that a circuit uses, with CMA-ES.

Calibration looks for the shortest pulse of a fixed shape that is nearly perfect. Here shape and length are free too,
and a gate is charged for the time it takes, so a slightly worse but shorter pulse can win.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import pi, remainder, tau

import numpy as np
from deap import base, cma

from qga.codesign.costs import decay_rate
from qga.physics.dynamics.fidelity import gate_fidelity
from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.native import Plan
from qga.physics.tuning.bench import Bench, Values
from qga.physics.tuning.cz import z_corrections
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.calibration_data import GateKey
from qga.pulse.gates.cz import FluxCZ
from qga.pulse.gates.prx import PulsedPRX
from qga.pulse.gates.table import prx_unitary
from qga.support.errors import InputError

_GENERATIONS, _POPULATION = 45, 10
_Fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0,)})


class _Individual(list[float]):
    def __init__(self, genes: Sequence[float]) -> None:
        super().__init__(genes)
        self.fitness = _Fitness()


def evolve_gates(
    engine: GateEngine, plan: Plan, rng: np.random.Generator, keep_going: Callable[[], bool]
) -> Iterator[str]:
    """Store better parameters in the engine's calibration. Yields each gate's name before it is worked on."""
    builder, calibrator = engine.builder, engine.calibrator
    rate_per_ns = sum(decay_rate(engine, qubit) for qubit in plan.input_qubits)
    for key, angles in _gates_of(builder, plan).items():
        yield f"{key.op} on {'-'.join(key.locus)}"
        plain = key._replace(within="")
        bench = calibrator.bench(builder, plain, {})
        start = (
            builder.calibration.values(key) if key.within else builder.get_calibration(key.op, key.locus, key.impl_name)
        )
        shape = _prx_shape(bench, start, angles) if key.op == "prx" else _phase_shape(bench, start)
        builder.store(key, _minimise(*shape, rate_per_ns, rng, keep_going) or start)


def _gates_of(builder: ScheduleBuilder, plan: Plan) -> Mapping[GateKey, list[float]]:
    used = defaultdict(list)
    for call in plan.calls:
        key, angle = builder.key(call.op, call.qubits), remainder(call.arguments.get("angle", pi), tau)
        if (
            issubclass(builder.operation(call.op).implementation(key.impl_name), PulsedPRX | FluxCZ)
            and abs(angle) > 1e-9
        ):
            used[builder.angle_key(key, angle) if call.op == "cphase" else key].append(abs(angle))
    return used


ScoredValues = tuple[Values, float]
"""Parameters, and their coherent error."""
Shape = tuple[int, Callable[[np.ndarray], ScoredValues], Callable[[], ScoredValues]]
"""How many genes there are, how to try some, and how to try the calibrated pulse."""


def _minimise(
    size: int,
    judge: Callable[[np.ndarray], ScoredValues],
    at_start: Callable[[], ScoredValues],
    rate_per_ns: float,
    rng: np.random.Generator,
    keep_going: Callable[[], bool],
) -> Values | None:
    def total(trial: ScoredValues) -> float:
        return trial[1] + rate_per_ns * 1e9 * trial[0]["duration"]

    strategy, best, least = cma.Strategy(np.zeros(size), 1.0, lambda_=_POPULATION), None, total(at_start())
    for _ in range(_GENERATIONS):
        if not keep_going():
            break
        # DEAP's own `generate` would draw from NumPy's global state.
        population = list(
            map(
                _Individual,
                strategy.centroid + strategy.sigma * rng.standard_normal((_POPULATION, size)) @ strategy.BD.T,
            )
        )
        for individual in population:
            try:
                trial = judge(np.array(individual))
                individual.fitness.values = (cost := total(trial),)
                best, least = (trial[0], cost) if cost < least else (best, least)
            except InputError:
                individual.fitness.values = (1 + float(np.linalg.norm(individual)),)
        strategy.update(population)
    return best


def _lengthened(bench: Bench, seconds: float, gene: float) -> int:
    return max(4, round(seconds / bench.seconds(1) * np.exp(0.05 * gene)))


def _prx_shape(bench: Bench, start: Values, angles: list[float]) -> Shape:
    """Length, width, DRAG, detuning and area. The area is held apart, so that the others do not spoil the angle."""
    probes = sorted({min(angles), max(angles)})
    has_sigma = "wave_i_sigma" in bench.implementation.all_parameters()
    area = start["amplitude"] * bench.gate(start).wave("wave_i", start["duration"] / bench.seconds(1)).values.sum()

    def score(values: Values) -> ScoredValues:
        gate = bench.gate(values)
        if breach := bench.breach([gate(probes[-1]), gate(probes[-1]), gate(-probes[-1])]):
            raise InputError(breach)
        return values, float(np.mean([bench.error(gate(angle), prx_unitary(angle)) for angle in probes]))

    def judge(genes: np.ndarray) -> ScoredValues:
        samples = _lengthened(bench, start["duration"], genes[0])
        ratio = start["duration"] / bench.seconds(samples)
        width = np.exp(0.1 * genes[1]) if has_sigma else 1.0
        values = start | {
            "duration": bench.seconds(samples),
            "drag": start["drag"] * ratio / width + 0.01 * genes[2],
            "detuning": start["detuning"] * (ratio / width) ** 2 + 5e5 * genes[3],
            "amplitude_curve": start["amplitude_curve"] + 1e-3 * genes[5],
        }
        sigma = start.get("wave_i_sigma", start["duration"] / 6) / ratio * width
        values |= {
            name: sigma for name in ("wave_i_sigma", "wave_q_sigma") if name in bench.implementation.all_parameters()
        }
        wave = bench.gate(values).wave("wave_i", samples).values
        return score(values | {"amplitude": area / wave.sum() * (1 + 2e-3 * genes[4])})

    return 6, judge, lambda: score(start)


def _phase_shape(bench: Bench, start: Values) -> Shape:
    """The lengths of both pulses, the flux's ramp, and both amplitudes. The virtual Z follow from the rest."""
    arguments = [start["angle"]] if "angle" in start else []
    angle = start.get("angle", pi)
    margin_s = start["duration"] - start["coupler_duration"]

    def score(values: Values) -> ScoredValues:
        bare = values | {"first_z": 0.0, "second_z": 0.0}
        if breach := bench.breach([box := bench.gate(bare)(*arguments), box]):
            raise InputError(breach)
        made = bench.projected(bench.play(box))
        corrections = z_corrections(np.diag(made), angle)
        first, second = corrections.values()
        return bare | corrections, 1 - gate_fidelity(
            made, np.diag(np.exp(1j * np.array([0, -second, -first, angle - first - second])))
        )

    def judge(genes: np.ndarray) -> ScoredValues:
        samples = _lengthened(bench, start["coupler_duration"], genes[0])
        margin = 2 * max(0, round(margin_s / bench.seconds(2) + genes[1]))
        values = start | {
            "coupler_duration": bench.seconds(samples),
            "duration": bench.seconds(samples + margin),
            "flux_amplitude": start["flux_amplitude"] + 2e-3 * genes[2],
            "coupler_amplitude": start["coupler_amplitude"]
            * start["coupler_duration"]
            / bench.seconds(samples)
            * (1 + 5e-3 * genes[3]),
        }
        return score(
            values | {name: start[name] * np.exp(0.05 * genes[4]) for name in start.keys() & {"qubit_wave_ramp"}}
        )

    return 5, judge, lambda: score(start)
