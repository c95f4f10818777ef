"""One island's generation."""

import math

import numpy as np
from numpy.typing import NDArray

from qga.genetic.evolution.kernels.chance import geometric, uniform
from qga.genetic.evolution.kernels.genes import (
    copy_genes,
    draw_gene,
    dress,
    drop_trivial,
    flatten,
    gather_relabellings,
    gather_swaps,
    keep_to_coupling,
    merge_genes,
)
from qga.genetic.evolution.kernels.layout import OPERATORS
from qga.genetic.evolution.kernels.niches import Members, bars_for, niche_of, place, select
from qga.genetic.evolution.kernels.operators import mutate
from qga.genetic.scoring.kernels.descend import descend
from qga.genetic.scoring.kernels.layout import AT_END, AT_START, Genes, KernelRecord
from qga.genetic.scoring.kernels.score import aim, evaluate, measure
from qga.genetic.scoring.kernels.sweep import is_tunable, sweep
from qga.support.compiled.jit import entry, kernel
from qga.support.compiled.simd import is_raised

_OPERATOR_COUNT = len(OPERATORS)


@kernel
def _tune(sim: KernelRecord, island: KernelRecord, genes: Genes, bar: float) -> float:
    """Spend on a child's angles only as much as its progress towards `bar` warrants. Infinity if it is given up."""
    tunable = False
    for position in range(len(genes)):
        tunable |= is_tunable(sim, genes[position])
    if tunable and not sim.cost_callback:
        loss = evaluate(sim, genes)
        for half in range(2 * int(island.sweeps)):
            gain = sweep(sim, genes, half % 2 == 1)
            if half % 2:
                loss = aim(sim)
            if loss - gain * island.optimism > bar:
                return math.inf
            if half % 2 and (gain < 0.05 * loss or loss <= sim.floor):
                break
    return descend(sim, genes, int(island.iterations), island.stall, bar)


@kernel
def _raise_child(
    sim: KernelRecord, island: KernelRecord, members: Members, pool: Genes, child: Genes, length: int
) -> bool:
    """Merge, tune and place a child. Returns whether it is clearly better than all that cost no more."""
    island.evaluations += 1
    loss, bar, record = math.inf, 0.0, 0.0
    for attempt in range(4):
        length = keep_to_coupling(sim, child, length)
        gather_swaps(sim, child, length)
        length = gather_relabellings(sim, child, gather_relabellings(sim, child, length, AT_END), AT_START)
        length = merge_genes(sim, child, length)
        if attempt == 0 and sim.free_rotation >= 0 and uniform(island) < island.padding:
            length = dress(sim, island, child, length, sim.free_rotation)
        elif attempt == 0 and sim.device_table:
            length = merge_genes(sim, child, dress(sim, island, child, length, sim.free_z))
        if length > island.max_gates:
            return False
        level, tier = niche_of(sim, island, child[:length])
        bar, record = bars_for(island, members, level, tier)
        hope = bars_for(island, members, level - int(island.overshoot), tier)[0] if bar < 0 <= sim.floor else bar
        if hope < 0 <= sim.floor:
            return False
        hope = max(hope, island.tolerance)
        loss = _tune(sim, island, child[:length], hope)
        if not loss <= hope or loss == math.inf:
            return False
        if attempt == 3:
            break
        tolerance = 1e-4 + island.triviality * math.sqrt(min(abs(loss), 1.0))
        flattened = flatten(sim, child, length, tolerance)
        shorter = drop_trivial(sim, child, length, tolerance)
        if shorter == length and not flattened:
            break
        length = shorter
    genes = child[:length]
    if sim.device_table:  # its cost depends on the angles
        bar, record = bars_for(island, members, niche_of(sim, island, genes)[0], 0)
    if loss < record - 1e-4 * abs(loss):
        loss = descend(sim, genes, 2 * int(island.iterations), 1e-5, math.inf)
    if loss <= island.tolerance:
        measure(sim, genes)
        loss = 0.0 if sim.errors[0] <= island.tolerance else loss
    if not loss <= bar:
        return False
    place(sim, island, members, pool, genes, loss)
    return loss < record and (record == math.inf or loss <= record - 0.02 * abs(record))


@kernel
def _draw_operator(island: KernelRecord) -> int:
    """By weight; −1 if all are switched off."""
    threshold = 0.0
    for operator in range(_OPERATOR_COUNT):
        threshold += island.weights[operator]
    threshold *= uniform(island)
    for operator in range(_OPERATOR_COUNT):
        threshold -= island.weights[operator]
        if threshold < 0:
            return operator
    return -1


@entry
def breed(
    sim: KernelRecord,
    island: KernelRecord,
    members: Members,
    pool: Genes,
    child: Genes,
    guests: Genes,
    guest_lengths: NDArray[np.int64],
    children: int,
    work: int,
) -> None:
    """Take in the guests, then breed until `children` or `work` runs out.

    `pool[member]` and `guests[guest]` are genomes, and `child` is scratch. Each guest's length is replaced by
    whether it was a success.
    """
    end = sim.work + work
    for number in range(-len(guests), children):
        if is_raised(sim.cancel) or (number > 0 and sim.work >= end):
            break
        applied = 0
        if number < 0:
            length = guest_lengths[number]
            copy_genes(guests[number], 0, length, child, 0)
        elif island.unborn > 0 or not island.used:
            # The empty circuit comes first: it is the cheapest end of every front.
            length = min(geometric(island, island.initial_gates), island.max_gates) if island.used else 0
            island.unborn -= 1
            for position in range(length):
                draw_gene(sim, island, child[position])
        else:
            parent, mate = select(island, members), select(island, members)
            length = members[parent].length
            copy_genes(pool[parent], 0, length, child, 0)
            for _ in range(geometric(island, island.mutations)):
                operator = _draw_operator(island)
                if operator >= 0 and length <= island.max_gates:
                    length = mutate(sim, island, operator, child, length, pool[mate][: members[mate].length])
                    applied |= 1 << operator
        success = _raise_child(sim, island, members, pool, child, length)
        sim.work += 4 + 400 // (sim.cells + 8)  # selecting and mutating take time too
        island.improved += success
        if number < 0:
            guest_lengths[number] = success
        for operator in range(_OPERATOR_COUNT):
            if applied >> operator & 1:
                island.tries[operator] += 1
                island.successes[operator] += success
