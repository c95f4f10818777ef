"""Annealing for gates without angles, by a heat bath.

The genome is spread over slots, most of them blank. With the inputs moved forward to a slot and the goal moved back to
it, one pass for each qubit gives the fidelity of every one-qubit gate there, and one for each pair that of a CNOT. The
slot is then redrawn from all of them by their Boltzmann weights, so no proposal is ever rejected.
"""

import math

from qga.genetic.evolution.kernels.chance import below, uniform
from qga.genetic.evolution.kernels.genes import put_on_wires
from qga.genetic.evolution.kernels.layout import FIRST_COST
from qga.genetic.scoring.kernels.apply import apply, copy_state
from qga.genetic.scoring.kernels.layout import FLIP, MATRIX, PHASE, SHARED_PHASE, Genes, KernelRecord
from qga.genetic.scoring.kernels.wires import level_overlaps
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import conj, count_bits, floats, is_raised, load, store, total, zero

_BLANK = 2  # in a gene's `frozen`
_EXACT = 1 - 1e-10


@kernel
def _read_wires(sim: KernelRecord, target: int, control: int) -> None:
    """For each block, four cells in `sim.spare`: the parts of each case's overlap between the target's levels.

    With a control they cover only where it is on. Without one, their trace is the whole overlap, and is kept too.
    """
    rows = 1 << sim.nbit
    for block in range(sim.cells >> sim.nbit):
        low_low, low_high, high_low, high_high = level_overlaps(sim, target, control, block * rows, (block + 1) * rows)
        store(sim.spare, 4 * block, low_low)
        store(sim.spare, 4 * block + 1, low_high)
        store(sim.spare, 4 * block + 2, high_low)
        store(sim.spare, 4 * block + 3, high_high)
        if not control:
            store(sim.overlaps, block, low_low + high_high)
    sim.work += 2


@kernel
def _fidelity(sim: KernelRecord, a: complex, b: complex, c: complex, d: complex) -> float:
    """The squared overlap if the slot held a gate that differs from a blank by [[a, b], [c, d]] on the wires read."""
    summed, parts = zero(), sim.spare
    for block in range(sim.cells >> sim.nbit):
        overlaps = load(sim.overlaps, block) + a * load(parts, 4 * block) + b * load(parts, 4 * block + 1)
        overlaps += c * load(parts, 4 * block + 2) + d * load(parts, 4 * block + 3)
        summed += overlaps if sim.anchor_phases == SHARED_PHASE else conj(overlaps) * overlaps
    value = total(summed) * (1 / sim.cases)
    return value.real * value.real + value.imag * value.imag if sim.anchor_phases == SHARED_PHASE else value.real


@kernel
def _redraw(sim: KernelRecord, island: KernelRecord, gene: KernelRecord, current: float, sharpness: float) -> float:
    """Draw the slot's gate, and return the fidelity with it."""
    # Rows of (weight, fidelity, op, target, control).
    table, count, summed = floats(sim.vectors), 0, 0.0
    for control_place in range(sim.nbit + 1):
        control = 1 << control_place >> 1
        for place in range(sim.nbit):
            target = 1 << place
            if control and not sim.neighbours[place] & control:
                continue
            is_read = False
            for op in range(-1 if count == 0 else 0, sim.op_count):
                toll = 0.0
                if op >= 0:
                    kind = sim.ops[op]
                    is_simple = kind.code == PHASE or kind.code == FLIP or kind.code == MATRIX
                    if not is_simple or not kind.min_controls <= count_bits(control) <= kind.max_controls:
                        continue
                    costly = kind.weights[count_bits(control), island.minimize - FIRST_COST]
                    toll = island.gate_toll + island.cost_toll * costly
                if not is_read:
                    _read_wires(sim, target, control)
                    is_read = True
                matrix = sim.ops[max(op, 0)].matrix
                if op < 0:
                    fidelity = _fidelity(sim, 0j, 0j, 0j, 0j)
                else:
                    fidelity = _fidelity(sim, matrix[0] - 1, matrix[1], matrix[2], matrix[3] - 1)
                ratio = fidelity / current
                # Most gates would lose so much that their weight need not be worked out.
                if op < 0 or sharpness * (1 - ratio) < 9:
                    summed += math.exp(min(sharpness * math.log(ratio + 1e-9), 200.0) - toll) + 1e-300
                    table[5 * count], table[5 * count + 1], table[5 * count + 2] = summed, fidelity, op
                    table[5 * count + 3], table[5 * count + 4] = target, control
                    count += 1
    threshold, chosen = uniform(island) * summed, 0
    while chosen < count - 1 and table[5 * chosen] < threshold:
        chosen += 1
    gene.frozen = _BLANK
    if table[5 * chosen + 2] >= 0:
        put_on_wires(sim, gene, int(table[5 * chosen + 2]), int(table[5 * chosen + 3]), int(table[5 * chosen + 4]))
    sim.work += 2 * sim.nbit
    return max(table[5 * chosen + 1], 1e-6)


@kernel
def anneal(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int) -> int:
    """From the genome or, half the time, from nothing. Gates that the heat bath cannot draw stay as they are."""
    length = length if uniform(island) < 0.5 else 0
    wanted = int(island.anneal_slots * sim.nbit * (0.6 + 0.8 * uniform(island)))
    slots, waiting = min(max(wanted, length + length // 4), island.max_gates), length
    for slot in range(slots - 1, -1, -1):
        if below(island, slot + 1) < waiting:
            waiting -= 1
            genes[slot] = genes[waiting]
        else:
            genes[slot].frozen = _BLANK
    copy_state(sim, sim.inputs, sim.ket)
    copy_state(sim, sim.anchors, sim.bra)
    for slot in range(slots):
        if genes[slot].frozen != _BLANK:
            apply(sim, genes[slot], sim.ket, 1.0)
    _read_wires(sim, 1, 0)
    fidelity = max(_fidelity(sim, 0j, 0j, 0j, 0j), 1e-6)
    sharpness, was_exact = island.sharpness * (0.75 + 0.5 * uniform(island)), fidelity > _EXACT
    # An exact circuit stays exact, and only wanders among its equals, shedding the gates that are charged for.
    sweeps = 4 if was_exact else int(island.anneal_sweeps)
    for step in range(sweeps * slots):
        forward = step // slots % 2 == 1
        gene = genes[step % slots if forward else slots - 1 - step % slots]
        leading, trailing, sign = (sim.bra, sim.ket, 1.0) if forward else (sim.ket, sim.bra, -1.0)
        if gene.frozen != _BLANK:
            apply(sim, gene, leading, sign)
        if gene.frozen == _BLANK or (sim.ops[gene.op].code <= MATRIX and count_bits(gene.controls) < 2):
            fidelity = _redraw(sim, island, gene, fidelity, 1e3 if was_exact else sharpness)
        if gene.frozen != _BLANK:
            apply(sim, gene, trailing, sign)
        if (fidelity > _EXACT and not was_exact) or is_raised(sim.cancel):
            break
    length = 0
    for slot in range(slots):
        if genes[slot].frozen != _BLANK:
            genes[length] = genes[slot]
            length += 1
    return length
