"""Finishing a circuit: angles solved to full precision, and put on simple fractions of π where that is free.

Effort is counted in passes over the state, not in seconds, so that a seed gives the same circuit on any machine.
"""

import math
from collections.abc import Iterator

import numpy as np

from qga.circuit import kinds
from qga.circuit.angles import simple_fraction, snap
from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate
from qga.genetic.scoring.kernels.layout import Genes
from qga.genetic.scoring.scorer import Scorer

# Cells to visit for one circuit: about 5 ms, or 0.2 s for a thorough polish.
_WORK = 5_000_000
_THOROUGH_WORK = 200_000_000
_OVERHEAD_CELLS = 16  # what a pass costs besides its cells
_PASSES_PER_GATE = 4  # in one iteration of tuning
_MOST_ITERATIONS = 2000
_LEAST_THOROUGH_ITERATIONS = 20

# An angle is moved this far to a simple fraction. Those with large denominators lie so close together
# that only a near-perfect match means anything.
_NEAR_RADIANS = 3e-3
_VERY_NEAR_RADIANS = 1e-6
_LARGEST_SIMPLE_DENOMINATOR = 16

# What still counts as no worse: a share of the error, and an error that is all rounding.
_RELATIVE_SLACK = 1e-7
_LEAST_SLACK = 1e-19
_EXACT_ERROR = 1e-13


def polish(scorer: Scorer, circuit: Circuit, *, thorough: bool) -> Circuit:
    """The circuit with its angles solved, and made simple where the error does not grow.

    Args:
        scorer: Holds the goal and the gate set.
        circuit: The circuit to finish.
        thorough: Also drop rotations, and try each angle on fractions, while the others make up for it.
    """
    work = _THOROUGH_WORK if thorough else _WORK
    passes = work // (int(scorer.record["cells"]) + _OVERHEAD_CELLS)
    if thorough:
        circuit = _without_needless_rotations(scorer, circuit, passes)

    # Euler angles can only be frozen one at a time as gates of their own.
    parts = [part for gate in circuit for part in _single_rotations(gate)]
    genes = scorer.encode(Circuit(circuit.nbit, tuple(parts)))
    iterations = passes // (_PASSES_PER_GATE * (len(genes) + 1))
    if thorough:
        iterations += _LEAST_THOROUGH_ITERATIONS
    iterations = min(_MOST_ITERATIONS, iterations)
    loss = scorer.tune(genes, iterations=iterations).mean_error

    bar = loss + _RELATIVE_SLACK * abs(loss) + max(_LEAST_SLACK, scorer.record["floor"])
    genes = _snap_all(scorer, genes, bar, iterations)
    if thorough:
        genes = _snap_each(scorer, genes, bar, passes)
    return _tidied(scorer, _with_angles_of(circuit, scorer.decode(genes)))


def _without_needless_rotations(scorer: Scorer, circuit: Circuit, passes: int) -> Circuit:
    """Drop each free SU(2) gate that the others can make up for."""
    genes = scorer.encode(circuit)
    work_limit = scorer.record["work"] + passes
    bar = max(scorer.errors(genes).mean_error, _EXACT_ERROR)
    for position in reversed(range(len(genes))):
        if circuit.gates[position].kind is kinds.EULER and scorer.record["work"] < work_limit:
            trial = np.delete(genes, position)
            if scorer.tune(trial, iterations=300, stall=0.01, bar=bar).mean_error <= bar:
                genes = trial
    return scorer.decode(genes)


def _single_rotations(gate: Gate) -> list[Gate]:
    """An SU(2) gate as RZ, RY and RZ. Any other gate stays whole."""
    if gate.kind is not kinds.EULER:
        return [gate]
    return [
        Gate(kinds.ROTATIONS[axis], gate.qubits, (angle,), gate.controls)
        for axis, angle in zip("ZYZ", gate.angles, strict=True)
    ]


def _snap_all(scorer: Scorer, genes: Genes, bar: float, iterations: int) -> Genes:
    """Freeze all angles that are near a fraction at once, if the others can keep the error under `bar`."""
    gates = scorer.decode(genes).gates
    rounded = tuple(gate.with_angles(*map(_rounded, gate.angles)) for gate in gates)
    trial = scorer.encode(Circuit(scorer.nbit, rounded))
    trial["frozen"] = [_are_fractions(gate.angles) for gate in rounded]
    errors = scorer.tune(trial, iterations=min(200, iterations), stall=1e-3, bar=bar)
    return trial if errors.mean_error <= bar else genes


def _snap_each(scorer: Scorer, genes: Genes, bar: float, passes: int) -> Genes:
    """Freeze one gate after another at the simplest angles with which the error stays under `bar`."""
    work_limit = scorer.record["work"] + passes
    for position in range(len(genes)):
        (gate,) = scorer.decode(genes[position : position + 1])
        if genes["frozen"][position] or not gate.angles:
            continue
        for angles in dict.fromkeys(_guesses(gate)):
            if scorer.record["work"] > work_limit:
                return genes
            trial = genes.copy()
            trial[position] = scorer.encode(Circuit(scorer.nbit, (gate.with_angles(*angles),)))[0]
            trial["frozen"][position] = True
            if scorer.tune(trial, iterations=500, stall=3e-3).mean_error <= bar:
                genes = trial
                break
    return genes


def _guesses(gate: Gate) -> Iterator[tuple[float, ...]]:
    """Angles to try in place of the gate's, the simplest first."""
    for step in (2 * math.pi, math.pi / 2, math.pi / 4):
        yield tuple(round(angle / step) * step for angle in gate.angles)
    rounded = tuple(map(_rounded, gate.angles))
    if _are_fractions(rounded):
        yield rounded


def _rounded(angle: float) -> float:
    fraction = simple_fraction(angle, _NEAR_RADIANS)
    if fraction is not None and fraction.denominator <= _LARGEST_SIMPLE_DENOMINATOR:
        return float(fraction) * math.pi
    return snap(angle, _VERY_NEAR_RADIANS)


def _are_fractions(angles: tuple[float, ...]) -> bool:
    return all(simple_fraction(angle) is not None for angle in angles)


def _with_angles_of(circuit: Circuit, parts: Circuit) -> Circuit:
    """The circuit's gates with the angles of `parts`, taken in order."""
    angles = (angle for part in parts for angle in part.angles)
    gates = (gate.with_angles(*(next(angles) for _ in gate.angles)) for gate in circuit)
    return Circuit(circuit.nbit, tuple(gates))


def _tidied(scorer: Scorer, circuit: Circuit) -> Circuit:
    """With neighbours merged as far as the gate set allows, and each gate in its simplest form."""
    table = scorer.table
    merged = circuit.merge(into=table.kinds[: table.drawable])
    # T·T is S only if the gate set has S with those controls.
    if all(map(table.allows, merged)):
        circuit = merged
    return Circuit(circuit.nbit, tuple(gate.simplify() for gate in circuit))
