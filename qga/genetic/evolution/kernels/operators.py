"""Mutation and crossover. None of them knows anything about the goal beyond its loss.

Each takes a genome in a buffer with room to spare (see `genome`) and changes it in place. Those that can change
its length return the new length. `at` is a gap between genes, and a slice is `count` genes from `start`.
"""

from qga.genetic.evolution.kernels import layout
from qga.genetic.evolution.kernels.anneal import anneal
from qga.genetic.evolution.kernels.chance import below, geometric, one_bit, random_slice, uniform
from qga.genetic.evolution.kernels.draw import draw_angles, draw_gene, draw_op, draw_position, draw_wires
from qga.genetic.evolution.kernels.genes import invert, put_on_wires, set_op, swap_qubits
from qga.genetic.evolution.kernels.genome import copy_genes, cut, open_gap
from qga.genetic.evolution.kernels.guided import delete_weakest, fade_out, insert_best
from qga.genetic.scoring.kernels.layout import EXCHANGE, Genes, KernelRecord
from qga.genetic.scoring.kernels.wires import lowest_bit, target_number, wires_of
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import count_bits

_MEAN_INSERTED = 1.5
_MOST_INSERTED = 3
_ALL_GAPS = 1e9  # a mean size so large that the slice is the whole genome
_CHANCE_TO_SHAKE_ALL = 0.3
_CROSSOVER_JITTER = 2  # genes, either way

# How often to draw for a gate of the right width. The gate set may have none.
_GENE_DRAWS = 8
_OP_DRAWS = 6


@kernel
def _insert(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, at: int, count: int) -> int:
    length = open_gap(genes, length, at, count)
    for position in range(at, at + count):
        draw_gene(sim, island, genes[position])
    return length


@kernel
def _insert_layer(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, at: int) -> int:
    """The same gate on every qubit."""
    model = genes[length + sim.nbit]
    for _ in range(_GENE_DRAWS):
        draw_gene(sim, island, model)
        if count_bits(wires_of(model)) == 1:
            break
    if not sim.ops[model.op].arity:
        return length
    length = open_gap(genes, length, at, sim.nbit)
    model_wire = 1 << target_number(model, 0)
    for bit in range(sim.nbit):
        genes[at + bit] = model
        swap_qubits(sim, genes[at + bit], model_wire ^ (1 << bit))
    return length


@kernel
def _insert_on_wire(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, at: int, wire: int) -> int:
    """A one-qubit gate, if one is drawn in time."""
    for _ in range(_OP_DRAWS):
        op = draw_op(sim, island)
        if sim.ops[op].arity == 1 and not sim.ops[op].min_controls:
            length = open_gap(genes, length, at, 1)
            gene = genes[at]
            set_op(sim, gene, op)
            draw_wires(sim, island, gene, wire)
            gene.controls = 0
            draw_angles(sim, island, gene)
            break
    return length


@kernel
def _insert_block(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, at: int) -> int:
    """A gate on several qubits, with a one-qubit gate before and after it on each."""
    length = _insert(sim, island, genes, length, at, 1)
    for _ in range(_GENE_DRAWS):
        if count_bits(wires_of(genes[at])) == 1:
            draw_gene(sim, island, genes[at])
    remaining = wires_of(genes[at])
    while remaining:
        wire = lowest_bit(remaining)
        remaining ^= wire
        longer = _insert_on_wire(sim, island, genes, length, at, wire)
        at += longer - length  # follow the wide gate
        length = _insert_on_wire(sim, island, genes, longer, at + 1, wire)
    return length


@kernel
def _conjugate(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, start: int, count: int) -> int:
    """Put a random gate after the slice, and its inverse before it."""
    length = _insert(sim, island, genes, length, start, 1)
    end = start + count + 1
    length = open_gap(genes, length, end, 1)
    genes[end] = genes[start]
    invert(sim, genes[start])
    return length


@kernel
def _swap_qubits(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, start: int, count: int) -> int:
    """Exchange two qubits in a slice, or from one end; then perhaps toggle a SWAP where the renaming ends."""
    if sim.nbit < 2:
        return length
    every_wire = (1 << sim.nbit) - 1
    first = one_bit(island, every_wire)
    pair = first | one_bit(island, every_wire ^ first)
    end = start + count
    swap_at = start
    choice = uniform(island)
    if choice < 0.25:
        start = 0
        swap_at = end
    elif choice < 0.5:
        end = length
    for position in range(start, end):
        swap_qubits(sim, genes[position], pair)
    for op in range(sim.op_count):
        is_plain_swap = sim.ops[op].code == EXCHANGE and sim.ops[op].min_controls == 0
        if is_plain_swap and uniform(island) < 0.5:
            length = open_gap(genes, length, swap_at, 1)
            put_on_wires(sim, genes[swap_at], op, pair, 0)
    return length


@kernel
def _move(island: KernelRecord, genes: Genes, length: int, position: int) -> None:
    genes[length] = genes[position]
    shorter = cut(genes, length, position, 1)
    at = below(island, length)
    open_gap(genes, shorter, at, 1)
    genes[at] = genes[length]


@kernel
def _shake(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, start: int, count: int) -> None:
    if uniform(island) < _CHANCE_TO_SHAKE_ALL:
        start = 0
        count = length
    for position in range(start, start + count):
        draw_angles(sim, island, genes[position])


@kernel
def _invert_slice(sim: KernelRecord, genes: Genes, length: int, start: int, count: int) -> None:
    copy_genes(genes, start, count, genes, length)
    for offset in range(count):
        genes[start + offset] = genes[length + count - 1 - offset]
        invert(sim, genes[start + offset])


@kernel
def _repeat_slice(island: KernelRecord, genes: Genes, length: int) -> int:
    """It draws a longer slice than the others do, since a whole round of an algorithm may be what is missing."""
    start, count = random_slice(island, length, max(island.slice_gates, length / 2))
    return open_gap(genes, length, start, count)


@kernel
def _swap_slices(island: KernelRecord, genes: Genes, length: int, start: int, count: int) -> None:
    """Exchange the slice with one that follows it."""
    second_count = min(geometric(island, island.slice_gates), length - start - count)
    copy_genes(genes, start, count, genes, length)
    copy_genes(genes, start + count, second_count, genes, start)
    copy_genes(genes, length, count, genes, start + second_count)


@kernel
def _crossover(island: KernelRecord, genes: Genes, length: int, at: int, count: int, mate: Genes) -> int:
    """Take the mate's tail in place of the genome's, or up to `count` of its genes in place of a few."""
    # The cuts lie at about the same fraction of both parents, where their gates are likeliest to correspond.
    jitter = below(island, 2 * _CROSSOVER_JITTER + 1) - _CROSSOVER_JITTER
    mate_at = min(max(at * len(mate) // length + jitter, 0), len(mate))
    tail = len(mate) - mate_at
    if uniform(island) < 0.5:
        copy_genes(mate, mate_at, tail, genes, at)
        return at + tail
    taken = min(count, tail)
    removed = min(below(island, count + 1), length - at)
    length = cut(genes, length, at, removed)
    length = open_gap(genes, length, at, taken)
    copy_genes(mate, mate_at, taken, genes, at)
    return length


@kernel
def mutate(sim: KernelRecord, island: KernelRecord, operator: int, genes: Genes, length: int, mate: Genes) -> int:
    """Apply one of `layout.OPERATORS`, by its number, and return the new length.

    The buffer must hold twice the longer of the genome and `mate`, and 3·nbit more.
    """
    at = below(island, length + 1)
    start, count = random_slice(island, length, island.slice_gates)
    if operator == layout.ANNEAL:
        return anneal(sim, island, genes, length)
    if operator == layout.INSERT or length == 0:
        inserted = min(geometric(island, _MEAN_INSERTED), _MOST_INSERTED)
        return _insert(sim, island, genes, length, at, inserted)
    position = draw_position(sim, island, genes, length)
    if operator == layout.INSERT_BEST:
        return insert_best(sim, island, genes, length, island.gaps)
    if operator == layout.RELOCATE:
        shorter = cut(genes, length, position, 1)
        return insert_best(sim, island, genes, shorter, _ALL_GAPS)
    if operator == layout.FADE_OUT:
        return fade_out(sim, island, genes, length)
    if operator == layout.INSERT_LAYER:
        return _insert_layer(sim, island, genes, length, at)
    if operator == layout.INSERT_BLOCK:
        return _insert_block(sim, island, genes, length, at)
    if operator == layout.DELETE:
        if uniform(island) < 0.5:
            return cut(genes, length, position, 1)
        return cut(genes, length, start, count)
    if operator == layout.DELETE_WEAKEST:
        return delete_weakest(sim, island, genes, length)
    if operator == layout.SWAP_QUBITS:
        return _swap_qubits(sim, island, genes, length, start, count)
    if operator == layout.CONJUGATE:
        return _conjugate(sim, island, genes, length, start, count)
    if operator == layout.REPEAT_SLICE:
        return _repeat_slice(island, genes, length)
    if operator == layout.CROSSOVER:
        return _crossover(island, genes, length, at, count, mate)

    # The others keep the length.
    if operator == layout.REPLACE:
        draw_gene(sim, island, genes[position])
    elif operator == layout.REWIRE:
        draw_wires(sim, island, genes[position], 0)
    elif operator == layout.MOVE:
        _move(island, genes, length, position)
    elif operator == layout.SHAKE:
        _shake(sim, island, genes, length, start, count)
    elif operator == layout.INVERT_SLICE:
        _invert_slice(sim, genes, length, start, count)
    elif operator == layout.SWAP_SLICES:
        _swap_slices(island, genes, length, start, count)
    return length
