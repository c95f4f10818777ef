"""Mutation and crossover. None of them knows anything about the goal beyond its loss.

Each takes a genome in a buffer with room to spare, changes it in place and returns its new length.
"""

import math

from qga.genetic.evolution.kernels import layout
from qga.genetic.evolution.kernels.anneal import anneal
from qga.genetic.evolution.kernels.chance import below, geometric, one_bit, uniform
from qga.genetic.evolution.kernels.genes import (
    copy_genes,
    cut,
    draw_angles,
    draw_gene,
    draw_op,
    draw_wires,
    dress,
    invert,
    is_costly,
    open_gap,
    put_on_wires,
    set_op,
    swap_qubits,
)
from qga.genetic.scoring.kernels.apply import apply, copy_state, environment, overlap
from qga.genetic.scoring.kernels.descend import descend, turn
from qga.genetic.scoring.kernels.layout import EXCHANGE, FLIP, PHASE, Genes, KernelRecord
from qga.genetic.scoring.kernels.score import evaluate, magnitude
from qga.genetic.scoring.kernels.sweep import combine, solve
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import count_bits


@kernel
def _slice(island: KernelRecord, length: int, mean: float) -> tuple[int, int]:
    """The start and size of a random slice."""
    count = min(geometric(island, mean), length)
    return below(island, length - count + 1), count


@kernel
def _pick(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int) -> int:
    """A random gene, mostly one of those that count."""
    position = below(island, length)
    for _ in range(4 if sim.free_rotation >= 0 else 1):
        if not is_costly(sim, island, genes[position]):
            position = below(island, length)
    return position


@kernel
def _fade_out(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int) -> int:
    """A CNOT is a controlled RX(π) and a phase on its control. Lower that angle in steps, tuning after each."""
    length = dress(sim, island, genes, length, sim.free_rotation)
    position = _pick(sim, island, genes, length)
    target, control = genes[position].targets, genes[position].controls
    if sim.ops[genes[position].op].code != FLIP or count_bits(control) != 1 or length >= island.max_gates:
        return cut(genes, length, position, 1)
    length, sign = open_gap(genes, length, position, 1), 1.0 if uniform(island) < 0.5 else -1.0
    put_on_wires(sim, genes[position + 1], sim.free_rotation, control, 0)
    turn(genes[position + 1], 1.0, 0.0, 0.0, sign)
    put_on_wires(sim, genes[position], sim.helper_rotation, target, control)
    genes[position].frozen = 1
    for step in range(3, 0, -1):
        genes[position].values[0], genes[position].values[1] = (
            math.cos(step * math.pi / 8),
            sign * math.sin(step * math.pi / 8),
        )
        descend(sim, genes[:length], 25, 0.03, math.inf)
    return cut(genes, length, position, 1)


@kernel
def _insert(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, at: int, count: int) -> int:
    length = open_gap(genes, length, at, count)
    for position in range(at, at + count):
        draw_gene(sim, island, genes[position])
    return length


@kernel
def _insert_best(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, gaps: float) -> int:
    """Try gates with solved angles at a run of gaps, and insert the one that helps most."""
    trial, best = genes[length + 2], genes[length + 1]
    evaluate(sim, genes[:length])
    current, best_size, best_at = overlap(sim, sim.bra, sim.ket), -1.0, -1
    start, count = _slice(island, length + 1, gaps)
    for at in range(length, start - 1, -1):
        for _ in range(int(island.trials * sim.nbit) if at < start + count else 0):
            set_op(sim, trial, draw_op(sim, island))
            draw_wires(sim, island, trial, 0)
            if sim.ops[trial.op].parameters and sim.ops[trial.op].code <= PHASE:
                size = magnitude(solve(sim, trial, current))
            else:
                draw_angles(sim, island, trial)
                copy_state(sim, sim.ket, sim.batch)
                apply(sim, trial, sim.batch, 1.0)
                changed = overlap(sim, sim.bra, sim.batch)
                size = magnitude(solve(sim, trial, changed) if sim.ops[trial.op].parameters else changed)
            if size > best_size:
                best_size, best_at = size, at
                genes[length + 1] = trial
        if at > start:
            apply(sim, genes[at - 1], sim.ket, -1.0)
            apply(sim, genes[at - 1], sim.bra, -1.0)
    if best_at < 0:
        return length
    open_gap(genes, length, best_at, 1)
    genes[best_at] = best
    return length + 1


@kernel
def _delete_weakest(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int) -> int:
    """Remove a gate whose absence costs little."""
    evaluate(sim, genes[:length])
    current, least, weakest = overlap(sim, sim.bra, sim.ket), 1e300, 0
    for position in range(length - 1, -1, -1):
        gene = genes[position]
        apply(sim, gene, sim.ket, -1.0)
        if sim.ops[gene.op].code <= PHASE:
            w, x, y, z = environment(sim, gene)
            without = current - combine(gene, w, x, y, z) + w
        else:
            without = overlap(sim, sim.bra, sim.ket)
        apply(sim, gene, sim.bra, -1.0)
        harm = (magnitude(current) - magnitude(without) + 1e-9) * uniform(island) ** 2
        if harm < least and (is_costly(sim, island, gene) or sim.free_rotation < 0):
            least, weakest = harm, position
    return cut(genes, length, weakest, 1)


@kernel
def _insert_layer(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, at: int) -> int:
    """The same gate on every qubit."""
    model = genes[length + sim.nbit]
    for _ in range(8):
        draw_gene(sim, island, model)
        if count_bits(model.targets | model.controls) == 1:
            break
    if not sim.ops[model.op].arity:
        return length
    open_gap(genes, length, at, sim.nbit)
    for qubit in range(sim.nbit):
        genes[at + qubit] = model
        swap_qubits(sim, genes[at + qubit], (1 << (model.order & 15)) ^ (1 << qubit))
    return length + sim.nbit


@kernel
def _insert_block(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, at: int) -> int:
    """A gate on several qubits, with a one-qubit gate before and after it on each."""
    length = _insert(sim, island, genes, length, at, 1)
    for _ in range(8):
        if count_bits(genes[at].targets | genes[at].controls) == 1:
            draw_gene(sim, island, genes[at])
    wires = genes[at].targets | genes[at].controls
    while wires:
        bit = wires & -wires
        wires ^= bit
        for side in range(2):
            for _ in range(6):
                op = draw_op(sim, island)
                if sim.ops[op].arity == 1 and not sim.ops[op].min_controls:
                    length = open_gap(genes, length, at + side, 1)
                    set_op(sim, genes[at + side], op)
                    draw_wires(sim, island, genes[at + side], bit)
                    genes[at + side].controls = 0
                    draw_angles(sim, island, genes[at + side])
                    at += 1 - side
                    break
    return length


@kernel
def _swap_qubits(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, start: int, count: int) -> int:
    """Exchange two qubits in a slice, or from one end; then perhaps toggle a SWAP where the renaming ends."""
    first = one_bit(island, (1 << sim.nbit) - 1)
    pair = first | one_bit(island, (1 << sim.nbit) - 1 - first)
    choice, end = uniform(island), start + count
    if choice < 0.25:
        start = 0
    elif choice < 0.5:
        end = length
    for position in range(start, end):
        swap_qubits(sim, genes[position], pair)
    for op in range(sim.op_count):
        if sim.ops[op].code == EXCHANGE and not sim.ops[op].min_controls and uniform(island) < 0.5:
            at = end if choice < 0.25 else start
            length = open_gap(genes, length, at, 1)
            put_on_wires(sim, genes[at], op, pair, 0)
    return length


@kernel
def mutate(sim: KernelRecord, island: KernelRecord, operator: int, genes: Genes, length: int, mate: Genes) -> int:
    """Apply one operator. The buffer must hold twice the longer of the genome and `mate`, and 3·nbit more."""
    at = below(island, length + 1)
    start, count = _slice(island, length, island.slice_gates)
    if operator == layout.ANNEAL:
        return anneal(sim, island, genes, length)
    if operator == layout.INSERT or length == 0:
        return _insert(sim, island, genes, length, at, min(geometric(island, 1.5), 3))
    position = _pick(sim, island, genes, length)
    if operator == layout.INSERT_BEST:
        return _insert_best(sim, island, genes, length, island.gaps)
    if operator == layout.RELOCATE:
        return _insert_best(sim, island, genes, cut(genes, length, position, 1), 1e9)
    if operator == layout.FADE_OUT:
        return _fade_out(sim, island, genes, length)
    if operator == layout.INSERT_LAYER:
        return _insert_layer(sim, island, genes, length, at)
    if operator == layout.INSERT_BLOCK:
        return _insert_block(sim, island, genes, length, at)
    if operator == layout.DELETE:
        return cut(genes, length, position, 1) if uniform(island) < 0.5 else cut(genes, length, start, count)
    if operator == layout.DELETE_WEAKEST:
        return _delete_weakest(sim, island, genes, length)
    if operator == layout.SWAP_QUBITS:
        return _swap_qubits(sim, island, genes, length, start, count) if sim.nbit > 1 else length
    if operator == layout.CONJUGATE:
        length = open_gap(genes, _insert(sim, island, genes, length, start, 1), start + count + 1, 1)
        genes[start + count + 1] = genes[start]
        invert(sim, genes[start])
    elif operator == layout.REPLACE:
        draw_gene(sim, island, genes[position])
    elif operator == layout.REWIRE:
        draw_wires(sim, island, genes[position], 0)
    elif operator == layout.MOVE:
        genes[length] = genes[position]
        cut(genes, length, position, 1)
        position = below(island, length)
        open_gap(genes, length - 1, position, 1)
        genes[position] = genes[length]
    elif operator == layout.SHAKE:
        everywhere = uniform(island) < 0.3
        for position in range(0 if everywhere else start, length if everywhere else start + count):
            draw_angles(sim, island, genes[position])
    elif operator == layout.INVERT_SLICE:
        copy_genes(genes, start, count, genes, length)
        for offset in range(count):
            genes[start + offset] = genes[length + count - 1 - offset]
            invert(sim, genes[start + offset])
    elif operator == layout.REPEAT_SLICE:
        start, count = _slice(island, length, max(island.slice_gates, length / 2))
        length = open_gap(genes, length, start, count)
    elif operator == layout.SWAP_SLICES:
        second = min(geometric(island, island.slice_gates), length - start - count)
        copy_genes(genes, start, count, genes, length)
        copy_genes(genes, start + count, second, genes, start)
        copy_genes(genes, length, count, genes, start + second)
    elif operator == layout.CROSSOVER:
        # The cuts lie at about the same fraction of both parents, where their gates are likeliest to correspond.
        other = min(max(at * len(mate) // length + below(island, 5) - 2, 0), len(mate))
        if uniform(island) < 0.5:
            copy_genes(mate, other, len(mate) - other, genes, at)
            return at + len(mate) - other
        taken, removed = min(count, len(mate) - other), min(below(island, count + 1), length - at)
        length = open_gap(genes, cut(genes, length, at, removed), at, taken)
        copy_genes(mate, other, taken, genes, at)
    return length
