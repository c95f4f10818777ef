"""Finishing a circuit: angles solved to full precision, and put on simple fractions of π where that is free."""

import math
from collections.abc import Iterator

import numpy as np

from qga.circuit import kinds
from qga.circuit.angles import simple_fraction, snap
from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate
from qga.genetic.scoring.kernels.layout import Genes
from qga.genetic.scoring.scorer import Scorer

_NEAR = 3e-3  # radians
# Cells to visit for one circuit: about 5 ms, or 0.2 s for a thorough polish.
_WORK, _THOROUGH_WORK = 5_000_000, 200_000_000


def polish(scorer: Scorer, circuit: Circuit, *, thorough: bool) -> Circuit:
    """With `thorough`, each angle is tried on fractions while the others make up for it."""
    passes = (_THOROUGH_WORK if thorough else _WORK) // (int(scorer.record["cells"]) + 16)
    if thorough:
        circuit = _without_needless_turns(scorer, circuit, passes)
    # Euler angles can only be held one at a time as gates of their own.
    parts = [part for gate in circuit for part in _parts(gate)]
    genes = scorer.encode(Circuit(circuit.nbit, tuple(parts)))
    iterations = min(2000, 20 * thorough + passes // (4 * len(genes) + 4))
    loss = scorer.tune(genes, iterations=iterations).mean_error
    bar = loss + 1e-7 * abs(loss) + max(1e-19, scorer.record["floor"])
    tuned = scorer.decode(genes).gates
    rounded = scorer.encode(
        Circuit(circuit.nbit, tuple(gate.with_angles(*map(_rounded, gate.angles)) for gate in tuned))
    )
    rounded["frozen"] = [all(simple_fraction(_rounded(angle)) is not None for angle in gate.angles) for gate in tuned]
    if scorer.tune(rounded, iterations=min(200, iterations), stall=1e-3, bar=bar).mean_error <= bar:
        genes = rounded
    if thorough:
        genes = _snap_each(scorer, genes, bar, passes)
    angles = (angle for gate in scorer.decode(genes) for angle in gate.angles)
    rebuilt = Circuit(circuit.nbit, tuple(gate.with_angles(*(next(angles) for _ in gate.angles)) for gate in circuit))
    merged = rebuilt.merge(into=scorer.table.kinds[: scorer.table.drawable])
    # T·T is S only if the gate set has S with those controls.
    final = merged if all(map(scorer.table.allows, merged)) else rebuilt
    return Circuit(circuit.nbit, tuple(gate.simplify() for gate in final))


def _without_needless_turns(scorer: Scorer, circuit: Circuit, passes: int) -> Circuit:
    """Drop each free SU(2) gate that the others can make up for."""
    genes, end = scorer.encode(circuit), scorer.record["work"] + passes
    bar = max(scorer.errors(genes).mean_error, 1e-13)
    for position in reversed(range(len(genes))):
        if circuit.gates[position].kind is kinds.EULER and scorer.record["work"] < end:
            trial = np.delete(genes, position)
            if scorer.tune(trial, iterations=300, stall=0.01, bar=bar).mean_error <= bar:
                genes = trial
    return scorer.decode(genes)


def _parts(gate: Gate) -> list[Gate]:
    if gate.kind is not kinds.EULER:
        return [gate]
    return [
        Gate(kinds.ROTATIONS[axis], gate.qubits, (angle,), gate.controls)
        for axis, angle in zip("ZYZ", gate.angles, strict=True)
    ]


def _rounded(angle: float) -> float:
    """Large denominators lie so close together that only a near-perfect match means anything."""
    fraction = simple_fraction(angle, _NEAR)
    return float(fraction) * math.pi if fraction is not None and fraction.denominator <= 16 else snap(angle, 1e-6)


def _snap_each(scorer: Scorer, genes: Genes, bar: float, passes: int) -> Genes:
    end = scorer.record["work"] + passes
    for position in range(len(genes)):
        (gate,) = scorer.decode(genes[position : position + 1])
        if genes["frozen"][position] or not gate.angles:
            continue
        for angles in dict.fromkeys(_guesses(gate)):
            if scorer.record["work"] > end:
                return genes
            trial = genes.copy()
            trial[position] = scorer.encode(Circuit(scorer.nbit, (gate.with_angles(*angles),)))[0]
            trial["frozen"][position] = True
            if scorer.tune(trial, iterations=500, stall=3e-3).mean_error <= bar:
                genes = trial
                break
    return genes


def _guesses(gate: Gate) -> Iterator[tuple[float, ...]]:
    for step in (2 * math.pi, math.pi / 2, math.pi / 4):
        yield tuple(round(angle / step) * step for angle in gate.angles)
    if all(simple_fraction(_rounded(angle)) is not None for angle in gate.angles):
        yield tuple(map(_rounded, gate.angles))
