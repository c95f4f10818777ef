"""Solving angles one gate at a time.

With the inputs moved forward to a gate and the aim moved backward to it, their overlap is linear in that gate's
quaternion, so its best angles have a closed form. Moving on to the next gate costs two gate applications.
"""

import math

from qga.genetic.scoring.kernels.apply import apply, environment, overlap, weigh_entries, weighed_overlap
from qga.genetic.scoring.kernels.layout import PHASE, Genes, KernelRecord
from qga.genetic.scoring.kernels.score import magnitude
from qga.support.compiled.jit import kernel


@kernel
def is_tunable(sim: KernelRecord, gene: KernelRecord) -> bool:
    return sim.ops[gene.op].parameters > 0 and not gene.frozen


@kernel
def combine(gene: KernelRecord, w: complex, x: complex, y: complex, z: complex) -> complex:
    """The gene's part of the overlap, given its `environment`."""
    a, b, c, d = gene.values[0], gene.values[1], gene.values[2], gene.values[3]
    return complex(a * w.real + b * x.real + c * y.real + d * z.real, a * w.imag + b * x.imag + c * y.imag + d * z.imag)


@kernel
def solve(sim: KernelRecord, gene: KernelRecord, current: complex) -> complex:
    """Give the gene the angles that make |⟨bra|gene|ket⟩| largest. `current` is that overlap now; returns the new."""
    code = sim.ops[gene.op].code
    if code > PHASE:
        return _solve_parameters(sim, gene, current)
    w, x, y, z = environment(sim, gene)
    rest = current - combine(gene, w, x, y, z)
    if code == PHASE:
        direction = rest
    elif gene.controls:
        direction = current
    else:
        # The best overlap has half the phase of the sum of squares.
        squares = w * w + x * x + y * y + z * z
        size = magnitude(squares)
        direction = squares + size if squares.real >= 0 else complex(squares.imag, size - squares.real)
    turn = direction.conjugate()
    a, b, c, d = (turn * w).real, (turn * x).real, (turn * y).real, (turn * z).real
    norm = a * a + b * b + c * c + d * d
    if norm < 1e-40:
        return current
    scale = 1 / math.sqrt(norm)
    gene.values[0], gene.values[1], gene.values[2], gene.values[3] = a * scale, b * scale, c * scale, d * scale
    return rest + combine(gene, w, x, y, z)


@kernel
def _solve_parameters(sim: KernelRecord, gene: KernelRecord, current: complex) -> complex:
    """For a custom gate: fit a sinusoid to three values of each parameter, and go to its top if that is better."""
    op = sim.ops[gene.op]
    weigh_entries(sim, gene)
    rest = current - weighed_overlap(sim, gene)
    for parameter in range(op.parameters):
        start, quarter = gene.values[parameter], math.pi / 2 / op.bandwidth[parameter]
        # The wide fit is exact for one frequency; the narrow one is a Newton step for the others.
        for reach in (1.0, 0.02):
            gene.values[parameter] = start + reach * quarter
            ahead = magnitude(rest + weighed_overlap(sim, gene)) ** 2
            gene.values[parameter] = start - reach * quarter
            behind = magnitude(rest + weighed_overlap(sim, gene)) ** 2
            angle = reach * math.pi / 2
            sine = (ahead - behind) / math.sin(angle)
            cosine = (2 * magnitude(current) ** 2 - ahead - behind) / (1 - math.cos(angle))
            gene.values[parameter] = start + math.atan2(sine, cosine) / op.bandwidth[parameter]
            moved = rest + weighed_overlap(sim, gene)
            if magnitude(moved) > magnitude(current):
                start, current = gene.values[parameter], moved
        gene.values[parameter] = start
    return current


@kernel
def sweep(sim: KernelRecord, genes: Genes, forward: bool) -> float:
    """Solve every gate once, moving ket and bra from one end of the circuit to the other.

    Returns an amount by which the loss fell at least.
    """
    before = current = overlap(sim, sim.bra, sim.ket)
    leading, trailing, sign = (sim.bra, sim.ket, 1.0) if forward else (sim.ket, sim.bra, -1.0)
    for step in range(len(genes)):
        gene = genes[step if forward else len(genes) - 1 - step]
        apply(sim, gene, leading, sign)
        if is_tunable(sim, gene):
            current = solve(sim, gene, current)
        apply(sim, gene, trailing, sign)
    return 2 * sim.weight * (magnitude(current) - magnitude(before)) / sim.cases
