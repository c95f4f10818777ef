"""Scoring a circuit's outputs against the goal.

With o a case's output and t its wanted output, the residual is r = o − e^{iφ}t on the specified entries, where
each group of cases has the φ that suits it best. The *loss* is the mean of weight·‖r‖². For a unitary that is
1 − |Tr(T†U)|/N, and for a measurement outcome the mean of 1 − P. Taking it from the residual keeps its
relative precision as it goes to zero.
"""

import math

from qga.genetic.scoring.kernels.apply import run
from qga.genetic.scoring.kernels.layout import Address, Genes, KernelRecord
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import LANES, call_back, conj, floats, integers, load, store, total, zero


@kernel
def magnitude(value: complex) -> float:
    """`abs`, without the care for overflow that makes it slow."""
    return math.sqrt(value.real * value.real + value.imag * value.imag)


@kernel
def _lane(cells: Address, case: int) -> complex:
    place = 2 * case - case % LANES
    return complex(floats(cells)[place], floats(cells)[place + LANES])


@kernel
def _group_end(sim: KernelRecord, start: int) -> int:
    group_of, end = integers(sim.group_of), start + 1
    while end < sim.cases and group_of[end] == group_of[start]:
        end += 1
    return end


@kernel
def aim(sim: KernelRecord) -> float:
    """The loss of the outputs in `sim.ket`. Leaves in `sim.bra` the nearest outputs that would meet the goal."""
    rows, blocks = 1 << sim.block_bits, sim.cells >> sim.block_bits
    bra, ket, wanted, specified, phases = sim.bra, sim.ket, sim.wanted, sim.specified, floats(sim.phases)
    for block in range(blocks):
        products = zero()
        for index in range(block * rows, (block + 1) * rows):
            products += conj(load(wanted, index)) * load(ket, index)
        store(sim.overlaps, block, products)
    start = 0
    while start < sim.cases:
        end, shared = _group_end(sim, start), 0j
        for case in range(start, end):
            shared += _lane(sim.overlaps, case)
        size = magnitude(shared)
        real, imag = (shared.real / size, shared.imag / size) if size > 1e-150 else (1.0, 0.0)
        for case in range(start, end):
            phases[2 * case - case % LANES], phases[2 * case - case % LANES + LANES] = real, imag
        start = end
    squares = zero()
    for block in range(blocks):
        phase, block_squares = load(sim.phases, block), zero()
        for index in range(block * rows, (block + 1) * rows):
            output, weight = load(ket, index), load(specified, index)
            residual = weight * output - phase * load(wanted, index)
            store(bra, index, output - weight * residual)
            block_squares += conj(residual) * residual
        store(sim.residuals, block, block_squares)
        squares += block_squares
    sim.work += 3
    return sim.weight * total(squares).real / sim.cases


@kernel
def evaluate(sim: KernelRecord, genes: Genes) -> float:
    """The circuit's loss. Unless Python scores the goal, the outputs and their aim are left in ket and bra."""
    if sim.cost_callback:
        sim.scored_length = len(genes)
        run(sim, genes, sim.batch)
        ask_costs(sim, 1)
        return floats(sim.costs)[0]
    run(sim, genes, sim.ket)
    return aim(sim)


@kernel
def ask_costs(sim: KernelRecord, count: int) -> None:
    call_back(sim.cost_callback, count)
    sim.work += 1000 + 20 * count


@kernel
def measure(sim: KernelRecord, genes: Genes) -> None:
    """Fill `sim.errors`: the worst group's mean error, the mean error, and the worst case's with its own phase."""
    loss = evaluate(sim, genes)
    worst_group = worst_case = loss if sim.cost_callback else 0.0
    start = sim.cases if sim.cost_callback else 0
    while start < sim.cases:
        end, squares = _group_end(sim, start), 0.0
        for case in range(start, end):
            own, case_overlap = _lane(sim.residuals, case).real, _lane(sim.overlaps, case)
            squares += own
            realigned = magnitude(case_overlap) - (_lane(sim.phases, case).conjugate() * case_overlap).real
            worst_case = max(worst_case, sim.weight * (own - 2 * realigned))
        worst_group = max(worst_group, sim.weight * squares / (end - start))
        start = end
    if sim.block_bits < sim.nbit:  # its lanes are parts of one case
        worst_case = loss
    sim.errors[0], sim.errors[1], sim.errors[2] = worst_group, loss, worst_case
