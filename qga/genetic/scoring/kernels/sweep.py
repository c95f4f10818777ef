"""Solving angles one gate at a time.

With the inputs moved forward to a gate and the aim moved backward to it, their overlap is linear in that gate's
quaternion, so its best angles have a closed form. Moving on to the next gate costs two gate applications.
"""

import math

from qga.genetic.scoring.kernels.apply import apply, environment, overlap
from qga.genetic.scoring.kernels.layout import PHASE, Genes, KernelRecord
from qga.genetic.scoring.kernels.score import magnitude
from qga.genetic.scoring.kernels.tables import weigh_entries, weighed_overlap
from qga.support.compiled.jit import kernel

_LEAST_SQUARED_NORM = 1e-40  # below it, the overlap does not depend on the gate

# How far from a parameter a fit looks, in quarter periods. The wide fit is exact for a gate with one
# frequency; the narrow one is a Newton step for the others.
_WIDE = 1.0
_NARROW = 0.02


@kernel
def is_tunable(sim: KernelRecord, gene: KernelRecord) -> bool:
    """Whether it has angles that tuning may change."""
    return sim.ops[gene.op].parameters > 0 and not gene.frozen


@kernel
def gene_overlap(gene: KernelRecord, w: complex, x: complex, y: complex, z: complex) -> complex:
    """The gene's part of the overlap, given its `environment`."""
    own_w, own_x, own_y, own_z = gene.values[0], gene.values[1], gene.values[2], gene.values[3]
    real = own_w * w.real + own_x * x.real + own_y * y.real + own_z * z.real
    imag = own_w * w.imag + own_x * x.imag + own_y * y.imag + own_z * z.imag
    return complex(real, imag)


@kernel
def solve(sim: KernelRecord, gene: KernelRecord, current: complex) -> complex:
    """Give the gene the angles that make |⟨bra|gene|ket⟩| largest.

    `current` is that overlap with its present angles. Returns the overlap with the new ones.
    """
    code = sim.ops[gene.op].code
    if code > PHASE:
        return _solve_parameters(sim, gene, current)
    w, x, y, z = environment(sim, gene)
    untouched = current - gene_overlap(gene, w, x, y, z)
    # Choose the direction, in the complex plane, along which to make the overlap longest.
    if code == PHASE:
        direction = untouched
    elif gene.controls:
        direction = current
    else:
        # The best overlap has half the phase of the sum of squares.
        squares = w * w + x * x + y * y + z * z
        size = magnitude(squares)
        direction = squares + size if squares.real >= 0 else complex(squares.imag, size - squares.real)
    # The best quaternion is the environment's projection onto that direction.
    to_real_axis = direction.conjugate()
    best_w = (to_real_axis * w).real
    best_x = (to_real_axis * x).real
    best_y = (to_real_axis * y).real
    best_z = (to_real_axis * z).real
    squared_norm = best_w * best_w + best_x * best_x + best_y * best_y + best_z * best_z
    if squared_norm < _LEAST_SQUARED_NORM:
        return current
    scale = 1 / math.sqrt(squared_norm)
    gene.values[0] = best_w * scale
    gene.values[1] = best_x * scale
    gene.values[2] = best_y * scale
    gene.values[3] = best_z * scale
    return untouched + gene_overlap(gene, w, x, y, z)


@kernel
def _solve_parameters(sim: KernelRecord, gene: KernelRecord, current: complex) -> complex:
    """For a custom gate: fit a sinusoid to three values of each parameter, and go to its top if that is better."""
    op = sim.ops[gene.op]
    weigh_entries(sim, gene)
    untouched = current - weighed_overlap(sim, gene)
    for parameter in range(op.parameters):
        best = gene.values[parameter]
        quarter_period = math.pi / 2 / op.bandwidth[parameter]
        for reach in (_WIDE, _NARROW):
            gene.values[parameter] = best + reach * quarter_period
            ahead = magnitude(untouched + weighed_overlap(sim, gene)) ** 2
            gene.values[parameter] = best - reach * quarter_period
            behind = magnitude(untouched + weighed_overlap(sim, gene)) ** 2
            angle = reach * math.pi / 2
            sine = (ahead - behind) / math.sin(angle)
            cosine = (2 * magnitude(current) ** 2 - ahead - behind) / (1 - math.cos(angle))
            gene.values[parameter] = best + math.atan2(sine, cosine) / op.bandwidth[parameter]
            at_top = untouched + weighed_overlap(sim, gene)
            if magnitude(at_top) > magnitude(current):
                best = gene.values[parameter]
                current = at_top
        gene.values[parameter] = best
    return current


@kernel
def sweep(sim: KernelRecord, genes: Genes, forward: bool) -> float:
    """Solve every gate once, moving ket and bra from one end of the circuit to the other.

    Returns an amount by which the loss fell at least.
    """
    before = current = overlap(sim, sim.bra, sim.ket)
    # One state passes the gate with its old angles, which takes the gate out of the overlap.
    # The other follows with the new ones.
    leading, trailing = (sim.bra, sim.ket) if forward else (sim.ket, sim.bra)
    sign = 1.0 if forward else -1.0
    for step in range(len(genes)):
        gene = genes[step if forward else len(genes) - 1 - step]
        apply(sim, gene, leading, sign)
        if is_tunable(sim, gene):
            current = solve(sim, gene, current)
        apply(sim, gene, trailing, sign)
    return 2 * sim.weight * (magnitude(current) - magnitude(before)) / sim.cases
