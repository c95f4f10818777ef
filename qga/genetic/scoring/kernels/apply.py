"""Applying a gene to a state, and reading off how an overlap depends on that gene."""

from qga.genetic.scoring.kernels.folded import apply_to_lanes, lane_overlaps
from qga.genetic.scoring.kernels.layout import (
    EXCHANGE,
    FLIP,
    MATRIX,
    PHASE,
    ROTATE_X,
    ROTATE_Y,
    ROTATE_Z,
    Genes,
    KernelRecord,
)
from qga.genetic.scoring.kernels.tables import apply_entries
from qga.genetic.scoring.kernels.wires import (
    cells_to_visit,
    level_overlaps,
    lowest_bit,
    matrix_of,
    next_index,
    wires_of,
)
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import Address, conj, load, store, times_i, total, zero


@kernel
def copy_state(sim: KernelRecord, source: Address, destination: Address) -> None:
    """Copy a state, which is cell[sim.cells]."""
    for index in range(cells_to_visit(sim)):
        store(destination, index, load(source, index))


@kernel
def apply(sim: KernelRecord, gene: KernelRecord, state: Address, sign: float) -> None:
    """Apply the gene to the state, cell[sim.cells], in place. `sign` is 1, or −1 for the gene's inverse.

    The target is low at `index | controls`, and high at `index | wires`.
    """
    op = sim.ops[gene.op]
    cells = cells_to_visit(sim)
    code = op.code
    targets = gene.targets
    controls = gene.controls
    wires = targets | controls
    index = 0
    w = gene.values[0]
    sim.work += 1
    if wires >> sim.block_bits:
        apply_to_lanes(sim, gene, state, sign)
    elif code == PHASE:
        factor = complex(w, sign * gene.values[3])
        while index < cells:
            store(state, index | wires, factor * load(state, index | wires))
            index = next_index(index, wires)
    elif code == ROTATE_X:
        x = sign * gene.values[1]
        while index < cells:
            low = load(state, index | controls)
            high = load(state, index | wires)
            store(state, index | controls, w * low - x * times_i(high))
            store(state, index | wires, w * high - x * times_i(low))
            index = next_index(index, wires)
    elif code == ROTATE_Y:
        y = sign * gene.values[2]
        while index < cells:
            low = load(state, index | controls)
            high = load(state, index | wires)
            store(state, index | controls, w * low - y * high)
            store(state, index | wires, w * high + y * low)
            index = next_index(index, wires)
    elif code == ROTATE_Z:
        factor = complex(w, sign * gene.values[3])
        while index < cells:
            store(state, index | controls, factor.conjugate() * load(state, index | controls))
            store(state, index | wires, factor * load(state, index | wires))
            index = next_index(index, wires)
    elif code == FLIP or code == EXCHANGE:  # noqa: SIM109
        # Two amplitudes change places: the target's 0 and 1, or the two targets' 01 and 10.
        first = controls if code == FLIP else controls | lowest_bit(targets)
        second = first ^ targets
        while index < cells:
            low = load(state, index | first)
            high = load(state, index | second)
            store(state, index | first, high)
            store(state, index | second, low)
            index = next_index(index, wires)
    elif code <= MATRIX:
        a, b, c, d = matrix_of(sim, gene, sign)
        while index < cells:
            low = load(state, index | controls)
            high = load(state, index | wires)
            store(state, index | controls, a * low + b * high)
            store(state, index | wires, c * low + d * high)
            index = next_index(index, wires)
    elif cells:
        apply_entries(sim, gene, state, sign < 0)


@kernel
def run(sim: KernelRecord, genes: Genes, state: Address) -> None:
    """Send the goal's inputs through the circuit, and leave the outputs in `state`."""
    copy_state(sim, sim.inputs, state)
    for position in range(len(genes)):
        apply(sim, genes[position], state, 1.0)


@kernel
def environment(sim: KernelRecord, gene: KernelRecord) -> tuple[complex, complex, complex, complex]:
    """⟨bra|G|ket⟩ where the controls are on, for G = 1, −iX, −iY, −iZ on the gene's target.

    The overlap is then linear in the gene's quaternion. Components that the gene cannot have are 0.
    For a phase gate they are for G = 1 and i, where the target is on too.
    """
    bra = sim.bra
    ket = sim.ket
    cells = cells_to_visit(sim)
    code = sim.ops[gene.op].code
    controls = gene.controls
    wires = wires_of(gene)
    index = 0
    sim.work += 1
    if wires >> sim.block_bits:
        low_low, low_high, high_low, high_high = lane_overlaps(sim, gene.targets, controls)
    elif code == PHASE:
        low_low = low_high = high_low = high_high = zero()
        while index < cells:
            high_high += conj(load(bra, index | wires)) * load(ket, index | wires)
            index = next_index(index, wires)
    else:
        low_low, low_high, high_low, high_high = level_overlaps(sim, gene.targets, controls, 0, cells)
    if code == PHASE:
        all_on = total(high_high)
        return all_on, 0j, 0j, complex(-all_on.imag, all_on.real)
    x = -total(times_i(low_high + high_low)) if code != ROTATE_Y and code != ROTATE_Z else 0j
    y = total(high_low - low_high) if code != ROTATE_X and code != ROTATE_Z else 0j
    z = total(times_i(high_high - low_low)) if code != ROTATE_X and code != ROTATE_Y else 0j
    return total(low_low + high_high), x, y, z


@kernel
def overlap(sim: KernelRecord, bra: Address, ket: Address) -> complex:
    """⟨bra|ket⟩, summed over the cases."""
    products = zero()
    for index in range(cells_to_visit(sim)):
        products += conj(load(bra, index)) * load(ket, index)
    return total(products)
