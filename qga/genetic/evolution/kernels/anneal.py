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
from qga.genetic.scoring.kernels.layout import FLIP, MATRIX, NO_OP, PHASE, SHARED_PHASE, Genes, KernelRecord
from qga.genetic.scoring.kernels.wires import level_overlaps
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import conj, count_bits, floats, is_raised, load, store, total, zero

_BLANK = 2  # in a gene's `frozen`
_EXACT = 1 - 1e-10
_LEAST_FIDELITY = 1e-6  # others are divided by it
_NEGLIGIBLE = 9  # a gate that would lose this much in log weight is never drawn
_MOST_LOG_WEIGHT = 200.0  # far from overflow

# An exact circuit stays exact, and only wanders among its equals, shedding the gates that are charged for.
_EXACT_SHARPNESS = 1e3
_EXACT_SWEEPS = 4

# The choices for a slot are listed in `sim.vectors`, as float[choice, column].
_COLUMNS = 5
_SUMMED_WEIGHT, _FIDELITY, _OP, _TARGET, _CONTROL = range(_COLUMNS)


@kernel
def _read_wires(sim: KernelRecord, target: int, control: int) -> None:
    """Fill `sim.spare`, as cell[block, 4], with the parts of each case's overlap between the target's levels.

    With a control they cover only where it is on. Without one, their trace is the whole overlap, and is kept too.
    """
    rows = 1 << sim.nbit
    for block in range(sim.cells >> sim.nbit):
        start = block * rows
        low_low, low_high, high_low, high_high = level_overlaps(sim, target, control, start, start + rows)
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
    shares_phase = sim.anchor_phases == SHARED_PHASE
    parts = sim.spare
    summed = zero()
    for block in range(sim.cells >> sim.nbit):
        overlaps = load(sim.overlaps, block) + a * load(parts, 4 * block) + b * load(parts, 4 * block + 1)
        overlaps += c * load(parts, 4 * block + 2) + d * load(parts, 4 * block + 3)
        summed += overlaps if shares_phase else conj(overlaps) * overlaps
    mean = total(summed) * (1 / sim.cases)
    if shares_phase:
        return mean.real * mean.real + mean.imag * mean.imag
    return mean.real


@kernel
def _blank_fidelity(sim: KernelRecord) -> float:
    """The fidelity with nothing between ket and bra. It reads the first wire, without a control."""
    _read_wires(sim, 1, 0)
    return _fidelity(sim, 0j, 0j, 0j, 0j)


@kernel
def _boltzmann_weight(ratio: float, sharpness: float, penalty: float) -> float:
    """ratio^sharpness · e^−penalty. The small terms keep the logarithm finite and the weight above 0."""
    log_weight = min(sharpness * math.log(ratio + 1e-9), _MOST_LOG_WEIGHT)
    return math.exp(log_weight - penalty) + 1e-300


@kernel
def _write_choice(
    sim: KernelRecord, choice: int, summed_weight: float, fidelity: float, op: int, target: int, control: int
) -> None:
    table = floats(sim.vectors)
    row = _COLUMNS * choice
    table[row + _SUMMED_WEIGHT] = summed_weight
    table[row + _FIDELITY] = fidelity
    table[row + _OP] = op
    table[row + _TARGET] = target
    table[row + _CONTROL] = control


@kernel
def _list_choices(sim: KernelRecord, island: KernelRecord, current: float, sharpness: float) -> tuple[int, float]:
    """List the blank, and the gates that stand a chance. Returns their number and the sum of their weights."""
    fidelity = _blank_fidelity(sim)
    summed_weight = _boltzmann_weight(fidelity / current, sharpness, 0.0)
    _write_choice(sim, 0, summed_weight, fidelity, NO_OP, 0, 0)
    count = 1
    for control_bit in range(-1, sim.nbit):  # −1 for no control
        control = 1 << control_bit if control_bit >= 0 else 0
        controls = count_bits(control)
        for target_bit in range(sim.nbit):
            target = 1 << target_bit
            if control and not sim.neighbours[target_bit] & control:
                continue
            is_read = target == 1 and control == 0  # for the blank
            for op in range(sim.op_count):
                kind = sim.ops[op]
                is_simple = kind.code == PHASE or kind.code == FLIP or kind.code == MATRIX
                if not is_simple or not kind.min_controls <= controls <= kind.max_controls:
                    continue
                if not is_read:
                    _read_wires(sim, target, control)
                    is_read = True
                matrix = kind.matrix
                fidelity = _fidelity(sim, matrix[0] - 1, matrix[1], matrix[2], matrix[3] - 1)
                ratio = fidelity / current
                # Most gates would lose so much that their weight need not be worked out.
                if sharpness * (1 - ratio) < _NEGLIGIBLE:
                    cost = kind.weights[controls, island.minimize - FIRST_COST]
                    penalty = island.gate_penalty + island.cost_penalty * cost
                    summed_weight += _boltzmann_weight(ratio, sharpness, penalty)
                    _write_choice(sim, count, summed_weight, fidelity, op, target, control)
                    count += 1
    return count, summed_weight


@kernel
def _redraw(sim: KernelRecord, island: KernelRecord, gene: KernelRecord, current: float, sharpness: float) -> float:
    """Draw the slot's gate. `current` is the fidelity with its old gate; returns that with the new."""
    count, summed_weight = _list_choices(sim, island, current, sharpness)
    table = floats(sim.vectors)
    threshold = uniform(island) * summed_weight
    choice = 0
    while choice < count - 1 and table[_COLUMNS * choice + _SUMMED_WEIGHT] < threshold:
        choice += 1
    row = _COLUMNS * choice
    op = int(table[row + _OP])
    if op == NO_OP:
        gene.frozen = _BLANK
    else:
        put_on_wires(sim, gene, op, int(table[row + _TARGET]), int(table[row + _CONTROL]))
    sim.work += 2 * sim.nbit
    return max(table[row + _FIDELITY], _LEAST_FIDELITY)


@kernel
def _spread(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int) -> int:
    """Scatter the genes over slots, keeping their order. Returns the number of slots."""
    wanted = int(island.anneal_slots * sim.nbit * (0.6 + 0.8 * uniform(island)))  # ± 40%
    slots = min(max(wanted, length + length // 4), island.max_gates)
    waiting = length
    for slot in range(slots - 1, -1, -1):
        if below(island, slot + 1) < waiting:
            waiting -= 1
            genes[slot] = genes[waiting]
        else:
            genes[slot].frozen = _BLANK
    return slots


@kernel
def _drop_blanks(genes: Genes, slots: int) -> int:
    length = 0
    for slot in range(slots):
        if genes[slot].frozen != _BLANK:
            genes[length] = genes[slot]
            length += 1
    return length


@kernel
def anneal(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int) -> int:
    """Anneal from the genome or, half the time, from nothing. Returns the new length.

    Gates that the heat bath cannot draw stay as they are.
    """
    if uniform(island) >= 0.5:
        length = 0
    slots = _spread(sim, island, genes, length)
    copy_state(sim, sim.inputs, sim.ket)
    copy_state(sim, sim.anchors, sim.bra)
    for slot in range(slots):
        if genes[slot].frozen != _BLANK:
            apply(sim, genes[slot], sim.ket, 1.0)
    fidelity = max(_blank_fidelity(sim), _LEAST_FIDELITY)
    sharpness = island.sharpness * (0.75 + 0.5 * uniform(island))  # ± 25%
    sweeps = int(island.anneal_sweeps)
    was_exact = fidelity > _EXACT
    if was_exact:
        sharpness = _EXACT_SHARPNESS
        sweeps = _EXACT_SWEEPS
    # Back and forth through the slots, with ket and bra moving as they do in a `sweep`.
    for step in range(sweeps * slots):
        sweep, offset = divmod(step, slots)
        forward = sweep % 2 == 1
        gene = genes[offset if forward else slots - 1 - offset]
        leading, trailing = (sim.bra, sim.ket) if forward else (sim.ket, sim.bra)
        sign = 1.0 if forward else -1.0
        if gene.frozen != _BLANK:
            apply(sim, gene, leading, sign)
        if gene.frozen == _BLANK or (sim.ops[gene.op].code <= MATRIX and count_bits(gene.controls) < 2):
            fidelity = _redraw(sim, island, gene, fidelity, sharpness)
        if gene.frozen != _BLANK:
            apply(sim, gene, trailing, sign)
        if (fidelity > _EXACT and not was_exact) or is_raised(sim.cancel):
            break
    return _drop_blanks(genes, slots)
