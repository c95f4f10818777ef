"""Gates with a wire among the three qubits that number the lanes of a folded state."""

from qga.genetic.scoring.kernels.layout import EXCHANGE, Address, KernelRecord
from qga.genetic.scoring.kernels.wires import after, cells_to_visit, level_overlaps, matrix_of
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import Cell, across_1, across_2, across_4, conj, load, store, zero


@kernel
def _across(cell: Cell, lane_bit: int) -> Cell:
    return across_1(cell) if lane_bit == 1 else across_2(cell) if lane_bit == 2 else across_4(cell)


@kernel
def _lanes_with(sim: KernelRecord, wires: int) -> Cell:
    """1 in the lanes where all of these wires that are lanes' are on."""
    return load(sim.lane_masks, wires >> sim.block_bits)


@kernel
def apply_to_lanes(sim: KernelRecord, gene: KernelRecord, state: Address, sign: float) -> None:
    """A SWAP is played as three CNOTs."""
    is_swap = sim.ops[gene.op].code == EXCHANGE
    a, b, c, d = (0j, 1 + 0j, 1 + 0j, 0j) if is_swap else matrix_of(sim, gene, sign)
    first, cells = gene.targets & -gene.targets, cells_to_visit(sim)
    for step in range(3 if is_swap else 1):
        target = first ^ (gene.targets * (step % 2))
        lane_bit = target >> sim.block_bits
        all_controls = gene.controls | (gene.targets ^ target)
        on, high_lanes = _lanes_with(sim, all_controls), _lanes_with(sim, all_controls | target)
        off, controls, index = _lanes_with(sim, 0) - on, all_controls & (sim.cells - 1), 0
        if lane_bit:
            own, other = off + a * (on - high_lanes) + d * high_lanes, b * (on - high_lanes) + c * high_lanes
            while index < cells:
                cell = load(state, index | controls)
                store(state, index | controls, own * cell + other * _across(cell, lane_bit))
                index = after(index, controls)
        else:
            lane_a, lane_b, lane_c, lane_d, fixed = off + a * on, b * on, c * on, off + d * on, target | controls
            while index < cells:
                low, high = load(state, index | controls), load(state, index | fixed)
                store(state, index | controls, lane_a * low + lane_b * high)
                store(state, index | fixed, lane_c * low + lane_d * high)
                index = after(index, fixed)


@kernel
def lane_overlaps(sim: KernelRecord, target: int, all_controls: int) -> tuple[Cell, Cell, Cell, Cell]:
    """As `level_overlaps`, over the whole state."""
    on, high = _lanes_with(sim, all_controls), _lanes_with(sim, all_controls | target)
    controls, cells, lane_bit = all_controls & (sim.cells - 1), cells_to_visit(sim), target >> sim.block_bits
    if not lane_bit:
        low_low, low_high, high_low, high_high = level_overlaps(sim, target, controls, 0, cells)
        return on * low_low, on * low_high, on * high_low, on * high_high
    same, crossed, index = zero(), zero(), 0
    while index < cells:
        bra, ket = conj(load(sim.bra, index | controls)), load(sim.ket, index | controls)
        same += bra * ket
        crossed += bra * _across(ket, lane_bit)
        index = after(index, controls)
    return (on - high) * same, (on - high) * crossed, high * crossed, high * same
