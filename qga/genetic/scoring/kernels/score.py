"""Scoring a circuit's outputs against the goal.

With o a case's output and t its wanted output, the residual is r = o − e^{iφ}t on the specified entries, where
each group of cases has the φ that suits it best. The *loss* is the mean of weight·‖r‖². For a unitary that is
1 − |Tr(T†U)|/N, and for a measurement outcome the mean of 1 − P. Taking it from the residual keeps its
relative precision as it goes to zero.
"""

import math

from qga.genetic.scoring.kernels.apply import run
from qga.genetic.scoring.kernels.layout import Genes, KernelRecord
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import LANES, Address, call_back, conj, floats, integers, load, store, total, zero

_LEAST_OVERLAP = 1e-150  # the square of a smaller one is near underflow, so its phase means nothing

# What each counts as on the clock `sim.work`, in passes over a state.
_AIM_WORK = 3
_CALL_WORK = 1000
_WORK_PER_COST = 20


@kernel
def magnitude(value: complex) -> float:
    """`abs`, without the care for overflow that makes it slow."""
    return math.sqrt(value.real * value.real + value.imag * value.imag)


@kernel
def _real_place(case: int) -> int:
    """Where a case's real part lies among the floats of cell[block]. Its imaginary part is LANES further."""
    return 2 * case - case % LANES


@kernel
def _of_case(cells: Address, case: int) -> complex:
    """One case's number in cell[block]."""
    place = _real_place(case)
    return complex(floats(cells)[place], floats(cells)[place + LANES])


@kernel
def _group_end(sim: KernelRecord, start: int) -> int:
    """The first case after `start` that is in another group."""
    group_of = integers(sim.group_of)
    end = start + 1
    while end < sim.cases and group_of[end] == group_of[start]:
        end += 1
    return end


@kernel
def aim(sim: KernelRecord) -> float:
    """The loss of the outputs in `sim.ket`. Leaves in `sim.bra` the nearest outputs that would meet the goal.

    It also fills three arrays of cell[block] with a number for each case: `sim.overlaps` with ⟨t|o⟩,
    `sim.phases` with e^{iφ}, and `sim.residuals` with ‖r‖².
    """
    rows = 1 << sim.block_bits
    blocks = sim.cells >> sim.block_bits
    bra = sim.bra
    ket = sim.ket
    wanted = sim.wanted
    specified = sim.specified
    phases = floats(sim.phases)

    for block in range(blocks):
        products = zero()
        for index in range(block * rows, (block + 1) * rows):
            products += conj(load(wanted, index)) * load(ket, index)
        store(sim.overlaps, block, products)

    # A group's best phase is that of its summed overlap.
    start = 0
    while start < sim.cases:
        end = _group_end(sim, start)
        summed = 0j
        for case in range(start, end):
            summed += _of_case(sim.overlaps, case)
        size = magnitude(summed)
        real, imag = (summed.real / size, summed.imag / size) if size > _LEAST_OVERLAP else (1.0, 0.0)
        for case in range(start, end):
            place = _real_place(case)
            phases[place] = real
            phases[place + LANES] = imag
        start = end

    squares = zero()
    for block in range(blocks):
        phase = load(sim.phases, block)
        block_squares = zero()
        for index in range(block * rows, (block + 1) * rows):
            output = load(ket, index)
            weight = load(specified, index)
            residual = weight * output - phase * load(wanted, index)
            store(bra, index, output - weight * residual)
            block_squares += conj(residual) * residual
        store(sim.residuals, block, block_squares)
        squares += block_squares
    sim.work += _AIM_WORK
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
    """Have Python score the first `count` states of `sim.batch`, cell[state, sim.cells], into `sim.costs`."""
    call_back(sim.cost_callback, count)
    sim.work += _CALL_WORK + _WORK_PER_COST * count


@kernel
def measure(sim: KernelRecord, genes: Genes) -> None:
    """Fill `sim.errors`: the worst group's mean error, the mean error, and the worst case's with its own phase."""
    loss = evaluate(sim, genes)
    if sim.cost_callback:  # Python gives one number for all cases
        sim.errors[0] = sim.errors[1] = sim.errors[2] = loss
        return
    worst_group = worst_case = 0.0
    start = 0
    while start < sim.cases:
        end = _group_end(sim, start)
        group_squares = 0.0
        for case in range(start, end):
            squares = _of_case(sim.residuals, case).real
            overlap = _of_case(sim.overlaps, case)
            group_squares += squares
            # What the overlap gains if the case has its own best phase, and not its group's.
            gain = magnitude(overlap) - (_of_case(sim.phases, case).conjugate() * overlap).real
            worst_case = max(worst_case, sim.weight * (squares - 2 * gain))
        worst_group = max(worst_group, sim.weight * group_squares / (end - start))
        start = end
    if sim.block_bits < sim.nbit:  # the lanes of a folded state are parts of one case
        worst_case = loss
    sim.errors[0] = worst_group
    sim.errors[1] = loss
    sim.errors[2] = worst_case
