"""One island's generation."""

import math

import numpy as np
from numpy.typing import NDArray

from qga.genetic.evolution.kernels.chance import geometric, uniform
from qga.genetic.evolution.kernels.draw import draw_gene, pad
from qga.genetic.evolution.kernels.genome import copy_genes
from qga.genetic.evolution.kernels.layout import OPERATORS
from qga.genetic.evolution.kernels.niches import Members, bars_for, niche_of, place, select
from qga.genetic.evolution.kernels.operators import mutate
from qga.genetic.evolution.kernels.simplify import drop_trivial, flatten, merge_genes, simplify
from qga.genetic.scoring.kernels.coordinates import count_coordinates
from qga.genetic.scoring.kernels.descend import descend
from qga.genetic.scoring.kernels.layout import Genes, KernelRecord
from qga.genetic.scoring.kernels.score import aim, evaluate, measure
from qga.genetic.scoring.kernels.sweep import sweep
from qga.support.compiled.jit import entry, kernel
from qga.support.compiled.simd import is_raised

_OPERATOR_COUNT = len(OPERATORS)
_ROUNDS = 4  # of simplifying and tuning, at most, for one child
_ALWAYS_TRIVIAL = 1e-4  # radians: a gate this near the identity is dropped even from a solution

# Fractions of the loss.
_SLOW_SWEEP = 0.05  # once a sweep gains less, L-BFGS does better
_NEW_RECORD = 1e-4  # a child that beats the record by this much is tuned further,
_FINE_STALL = 1e-5  # until its steps gain less than this
_CLEAR_GAIN = 0.02  # and one that beats it by this much counts as a success


@kernel
def _tune(sim: KernelRecord, island: KernelRecord, genes: Genes, bar: float) -> float:
    """Spend on a child's angles only as much as its progress towards `bar` warrants.

    Returns its loss, or infinity if it is given up.
    """
    if count_coordinates(sim, genes) > 0 and not sim.cost_callback:
        loss = evaluate(sim, genes)
        for number in range(2 * int(island.sweeps)):
            forward = number % 2 == 1
            gain = sweep(sim, genes, forward)
            if forward:  # the ket is at the end again
                loss = aim(sim)
            if loss - gain * island.optimism > bar:
                return math.inf
            if forward and (gain < _SLOW_SWEEP * loss or loss <= sim.floor):
                break
    return descend(sim, genes, int(island.iterations), island.stall, bar)


@kernel
def _add_padding(sim: KernelRecord, island: KernelRecord, child: Genes, length: int) -> int:
    """Now and then pad with free SU(2) gates. Otherwise, on a device, pad with RZ gates, which cost nothing."""
    if sim.free_rotation >= 0 and uniform(island) < island.padding:
        return pad(sim, island, child, length, sim.free_rotation)
    if sim.device_table:
        length = pad(sim, island, child, length, sim.free_z)
        return merge_genes(sim, child, length)
    return length


@kernel
def _is_out_of_reach(sim: KernelRecord, bar: float) -> bool:
    """Only a cost with no known minimum, whose floor is −∞, can get under a negative bar."""
    return bar < 0 <= sim.floor


@kernel
def _raise_child(
    sim: KernelRecord, island: KernelRecord, members: Members, pool: Genes, child: Genes, length: int
) -> bool:
    """Simplify, tune and place a child. Returns whether it is clearly better than all that cost no more."""
    island.evaluations += 1
    loss = math.inf
    bar = 0.0
    record = 0.0
    for round_number in range(_ROUNDS):
        length = simplify(sim, child, length)
        if round_number == 0:
            length = _add_padding(sim, island, child, length)
        if length > island.max_gates:
            return False

        level, tier = niche_of(sim, island, child[:length])
        bar, record = bars_for(island, members, level, tier)
        tuning_bar = bar
        if _is_out_of_reach(sim, bar):  # but gates may yet drop out
            tuning_bar = bars_for(island, members, level - int(island.overshoot), tier)[0]
        if _is_out_of_reach(sim, tuning_bar):
            return False
        tuning_bar = max(tuning_bar, island.tolerance)
        loss = _tune(sim, island, child[:length], tuning_bar)
        if not loss <= tuning_bar or loss == math.inf:  # written so that NaN fails too
            return False
        if round_number == _ROUNDS - 1:
            break

        trivial_angle = _ALWAYS_TRIVIAL + island.triviality * math.sqrt(min(abs(loss), 1.0))
        has_flattened = flatten(sim, child, length, trivial_angle)
        shorter = drop_trivial(sim, child, length, trivial_angle)
        if shorter == length and not has_flattened:
            break
        length = shorter

    genes = child[:length]
    if sim.device_table:  # its cost depends on the angles
        level = niche_of(sim, island, genes)[0]
        bar, record = bars_for(island, members, level, 0)
    if loss < record - _NEW_RECORD * abs(loss):
        loss = descend(sim, genes, 2 * int(island.iterations), _FINE_STALL, math.inf)
    if loss <= island.tolerance:
        # The loss is a mean, but a solution must be within the tolerance in its worst group of cases.
        measure(sim, genes)
        if sim.errors[0] <= island.tolerance:
            loss = 0.0
    if not loss <= bar:
        return False
    place(sim, island, members, pool, genes, loss)
    return loss < record and (record == math.inf or loss <= record - _CLEAR_GAIN * abs(record))


@kernel
def _draw_operator(island: KernelRecord) -> int:
    """By weight; −1 if all are switched off."""
    total_weight = 0.0
    for operator in range(_OPERATOR_COUNT):
        total_weight += island.weights[operator]
    threshold = total_weight * uniform(island)
    for operator in range(_OPERATOR_COUNT):
        threshold -= island.weights[operator]
        if threshold < 0:
            return operator
    return -1


@kernel
def _draw_child(sim: KernelRecord, island: KernelRecord, child: Genes) -> int:
    """Fill `child` with a random circuit, and return its length."""
    island.unborn -= 1
    if not island.used:
        return 0  # the empty circuit comes first: it is the cheapest end of every front
    length = min(geometric(island, island.initial_gates), island.max_gates)
    for position in range(length):
        draw_gene(sim, island, child[position])
    return length


@entry
def breed(
    sim: KernelRecord,
    island: KernelRecord,
    members: Members,
    pool: Genes,
    child: Genes,
    immigrants: Genes,
    immigrant_lengths: NDArray[np.int64],
    children: int,
    work: int,
) -> None:
    """Take in the immigrants, then breed until `children` or `work` runs out.

    Args:
        sim: A SIM record, with the goal and the gate set.
        island: An ISLAND record. Its random state and its counts move on.
        members: MEMBER[slot], the population, which is changed in place.
        pool: GENE[slot, position], the members' genomes, likewise.
        child: GENE[position], scratch with the room that `mutate` asks for.
        immigrants: GENE[immigrant, position], genomes from outside the island.
        immigrant_lengths: int64[immigrant]. Each is replaced by whether that immigrant was a success.
        children: The most children to breed.
        work: The most work to do, in passes over a state. One child is bred even so.
    """
    work_limit = sim.work + work
    for number in range(-len(immigrants), children):
        if is_raised(sim.cancel) or (number > 0 and sim.work >= work_limit):
            break
        is_immigrant = number < 0  # which indexes them from the end
        applied = 0  # a bit for each operator
        if is_immigrant:
            length = immigrant_lengths[number]
            copy_genes(immigrants[number], 0, length, child, 0)
        elif island.unborn > 0 or not island.used:
            length = _draw_child(sim, island, child)
        else:
            parent = select(island, members)
            mate = select(island, members)
            mate_genes = pool[mate][: members[mate].length]
            length = members[parent].length
            copy_genes(pool[parent], 0, length, child, 0)
            for _ in range(geometric(island, island.mutations)):
                operator = _draw_operator(island)
                if operator >= 0 and length <= island.max_gates:
                    length = mutate(sim, island, operator, child, length, mate_genes)
                    applied |= 1 << operator

        success = _raise_child(sim, island, members, pool, child, length)
        sim.work += 4 + 400 // (sim.cells + 8)  # selecting and mutating take time too
        if is_immigrant:
            immigrant_lengths[number] = success
        if success:
            island.improved += 1
        for operator in range(_OPERATOR_COUNT):
            if applied >> operator & 1:
                island.tries[operator] += 1
                if success:
                    island.successes[operator] += 1
