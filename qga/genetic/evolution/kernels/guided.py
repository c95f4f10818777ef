"""The operators that simulate the circuit to choose their change. They are called as those of `operators` are."""

import math

from qga.genetic.evolution.kernels.chance import random_slice, uniform
from qga.genetic.evolution.kernels.draw import draw_angles, draw_op, draw_position, draw_wires, pad
from qga.genetic.evolution.kernels.genes import is_costly, put_on_wires, set_op
from qga.genetic.evolution.kernels.genome import cut, open_gap
from qga.genetic.scoring.kernels.apply import apply, copy_state, environment, overlap
from qga.genetic.scoring.kernels.coordinates import rotate
from qga.genetic.scoring.kernels.descend import descend
from qga.genetic.scoring.kernels.layout import FLIP, PHASE, Genes, KernelRecord
from qga.genetic.scoring.kernels.score import evaluate, magnitude
from qga.genetic.scoring.kernels.sweep import gene_overlap, solve
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import count_bits

_TIE_BREAK = 1e-9  # lets chance decide among gates that make no difference

# A CNOT fades in this many steps. The tuning between them is rough, since the child is tuned afterwards.
_FADE_STEPS = 4
_FADE_ITERATIONS = 25
_FADE_STALL = 0.03


@kernel
def insert_best(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, gaps: float) -> int:
    """Try gates with solved angles at a run of about `gaps` gaps, and insert the one that helps most."""
    # These lie beyond the genome, even when it has grown by one.
    best = genes[length + 1]
    trial = genes[length + 2]
    evaluate(sim, genes[:length])
    overlap_now = overlap(sim, sim.bra, sim.ket)
    best_size = -1.0
    best_at = -1
    start, count = random_slice(island, length + 1, gaps)
    # Ket and bra walk back from the end, and meet at each gap.
    for at in range(length, start - 1, -1):
        trials = int(island.trials * sim.nbit) if at < start + count else 0
        for _ in range(trials):
            set_op(sim, trial, draw_op(sim, island))
            draw_wires(sim, island, trial, 0)
            if sim.ops[trial.op].parameters and sim.ops[trial.op].code <= PHASE:
                # With angles of 0 it is the identity, so the overlap with it is known.
                size = magnitude(solve(sim, trial, overlap_now))
            else:
                draw_angles(sim, island, trial)
                copy_state(sim, sim.ket, sim.batch)
                apply(sim, trial, sim.batch, 1.0)
                overlap_with = overlap(sim, sim.bra, sim.batch)
                if sim.ops[trial.op].parameters:
                    overlap_with = solve(sim, trial, overlap_with)
                size = magnitude(overlap_with)
            if size > best_size:
                best_size = size
                best_at = at
                genes[length + 1] = trial  # into `best`
        if at > start:
            apply(sim, genes[at - 1], sim.ket, -1.0)
            apply(sim, genes[at - 1], sim.bra, -1.0)
    if best_at < 0:
        return length
    length = open_gap(genes, length, best_at, 1)
    genes[best_at] = best
    return length


@kernel
def delete_weakest(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int) -> int:
    """Remove a gate whose absence costs little. Where rotations are free, only a costly gate is worth it."""
    evaluate(sim, genes[:length])
    overlap_now = overlap(sim, sim.bra, sim.ket)
    least_harm = math.inf
    weakest = 0
    for position in range(length - 1, -1, -1):
        gene = genes[position]
        apply(sim, gene, sim.ket, -1.0)
        if sim.ops[gene.op].code <= PHASE:
            w, x, y, z = environment(sim, gene)
            overlap_without = overlap_now - gene_overlap(gene, w, x, y, z) + w  # w is the identity's part
        else:
            overlap_without = overlap(sim, sim.bra, sim.ket)
        apply(sim, gene, sim.bra, -1.0)
        loss = magnitude(overlap_now) - magnitude(overlap_without)
        # A random weight, so that the same gate is not tried every time.
        harm = (loss + _TIE_BREAK) * uniform(island) ** 2
        if harm < least_harm and (is_costly(sim, island, gene) or sim.free_rotation < 0):
            least_harm = harm
            weakest = position
    return cut(genes, length, weakest, 1)


@kernel
def fade_out(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int) -> int:
    """A CNOT is a controlled RX(π) and a phase on its control. Lower that angle in steps, tuning after each.

    If the gate that is drawn is no CNOT, it is simply removed.
    """
    length = pad(sim, island, genes, length, sim.free_rotation)
    position = draw_position(sim, island, genes, length)
    fading = genes[position]
    target = fading.targets
    control = fading.controls
    is_cnot = sim.ops[fading.op].code == FLIP and count_bits(control) == 1
    if not is_cnot or length >= island.max_gates:
        return cut(genes, length, position, 1)
    length = open_gap(genes, length, position, 1)
    sign = 1.0 if uniform(island) < 0.5 else -1.0
    control_phase = genes[position + 1]
    put_on_wires(sim, control_phase, sim.free_rotation, control, 0)
    rotate(control_phase, 1.0, 0.0, 0.0, sign)  # RZ(±π/2)
    put_on_wires(sim, fading, sim.helper_rotation, target, control)
    fading.frozen = 1
    for step in range(_FADE_STEPS - 1, 0, -1):
        half_angle = step * math.pi / (2 * _FADE_STEPS)
        fading.values[0] = math.cos(half_angle)
        fading.values[1] = sign * math.sin(half_angle)
        descend(sim, genes[:length], _FADE_ITERATIONS, _FADE_STALL, math.inf)
    return cut(genes, length, position, 1)
