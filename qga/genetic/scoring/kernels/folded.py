"""Gates with a wire among the three qubits that number the lanes of a folded state.

Such a wire cannot be picked by an index. A control there becomes a mask of ones and zeros over the lanes,
and a target there pairs each lane with another of the same cell.
"""

from qga.genetic.scoring.kernels.layout import EXCHANGE, KernelRecord
from qga.genetic.scoring.kernels.wires import cells_to_visit, level_overlaps, lowest_bit, matrix_of, next_index
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import Address, Cell, across_1, across_2, across_4, conj, load, store, zero


@kernel
def _partners(cell: Cell, lane_bit: int) -> Cell:
    """In each lane, the amplitude of the lane that differs from it in `lane_bit`."""
    # With a return for each case, the callers' sums are compiled in another order, which changes seeded fronts.
    return across_1(cell) if lane_bit == 1 else across_2(cell) if lane_bit == 2 else across_4(cell)


@kernel
def _lanes_with(sim: KernelRecord, wires: int) -> Cell:
    """1 in the lanes where these wires are all on, and 0 elsewhere. Wires that number no lane are ignored."""
    return load(sim.lane_masks, wires >> sim.block_bits)


@kernel
def apply_to_lanes(sim: KernelRecord, gene: KernelRecord, state: Address, sign: float) -> None:
    """As `apply`, for codes up to EXCHANGE. A SWAP is played as three CNOTs."""
    is_swap = sim.ops[gene.op].code == EXCHANGE
    a, b, c, d = (0j, 1 + 0j, 1 + 0j, 0j) if is_swap else matrix_of(sim, gene, sign)
    first_target = lowest_bit(gene.targets)
    cells = cells_to_visit(sim)
    for step in range(3 if is_swap else 1):
        target = gene.targets ^ first_target if step == 1 else first_target
        lane_bit = target >> sim.block_bits
        all_controls = gene.controls | (gene.targets ^ target)
        on = _lanes_with(sim, all_controls)
        on_and_high = _lanes_with(sim, all_controls | target)
        off = _lanes_with(sim, 0) - on
        controls = all_controls & (sim.cells - 1)  # those that an index can pick
        index = 0
        if lane_bit:
            diagonal = off + a * (on - on_and_high) + d * on_and_high
            off_diagonal = b * (on - on_and_high) + c * on_and_high
            while index < cells:
                cell = load(state, index | controls)
                store(state, index | controls, diagonal * cell + off_diagonal * _partners(cell, lane_bit))
                index = next_index(index, controls)
        else:
            # Each lane gets a matrix of its own: the gate's, or the identity.
            lane_a = off + a * on
            lane_b = b * on
            lane_c = c * on
            lane_d = off + d * on
            wires = target | controls
            while index < cells:
                low = load(state, index | controls)
                high = load(state, index | wires)
                store(state, index | controls, lane_a * low + lane_b * high)
                store(state, index | wires, lane_c * low + lane_d * high)
                index = next_index(index, wires)


@kernel
def lane_overlaps(sim: KernelRecord, target: int, all_controls: int) -> tuple[Cell, Cell, Cell, Cell]:
    """As `level_overlaps`, over the whole state."""
    on = _lanes_with(sim, all_controls)
    on_and_high = _lanes_with(sim, all_controls | target)
    controls = all_controls & (sim.cells - 1)  # those that an index can pick
    cells = cells_to_visit(sim)
    lane_bit = target >> sim.block_bits
    if not lane_bit:
        low_low, low_high, high_low, high_high = level_overlaps(sim, target, controls, 0, cells)
        return on * low_low, on * low_high, on * high_low, on * high_high
    same, crossed = zero(), zero()
    index = 0
    while index < cells:
        bra = conj(load(sim.bra, index | controls))
        ket = load(sim.ket, index | controls)
        same += bra * ket
        crossed += bra * _partners(ket, lane_bit)
        index = next_index(index, controls)
    on_and_low = on - on_and_high
    return on_and_low * same, on_and_low * crossed, on_and_high * crossed, on_and_high * same
