"""A gate's wires, and the amplitudes that they pick out of a state.

A set of wires is a bit mask. To visit each amplitude once, a loop counts through the indices that are 0 on
all the gate's wires, and sets the bits that it needs. *Low* and *high* are the target's levels 0 and 1.
"""

from qga.genetic.scoring.kernels.layout import ORDER_BITS, PHASE, KernelRecord
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import Cell, conj, count_bits, is_raised, load, zero

_ORDER_MASK = (1 << ORDER_BITS) - 1


@kernel
def wires_of(gene: KernelRecord) -> int:
    """The mask of its targets and controls."""
    return gene.targets | gene.controls


@kernel
def lowest_bit(mask: int) -> int:
    """The mask of the lowest bit that is set."""
    return mask & -mask


@kernel
def bit_number(wire: int) -> int:
    """The n of a mask 2ⁿ."""
    return count_bits(wire - 1)


@kernel
def target_number(gene: KernelRecord, place: int) -> int:
    """The bit number of the gene's first target for place 0, of its second for 1, and so on."""
    return (gene.order >> ORDER_BITS * place) & _ORDER_MASK


@kernel
def next_index(index: int, wires: int) -> int:
    """The next index that is 0 on all these wires."""
    return ((index | wires) + 1) & ~wires


@kernel
def cells_to_visit(sim: KernelRecord) -> int:
    """The size of a state, or 0 once the work is cancelled, so that every caller soon runs to its end."""
    return 0 if is_raised(sim.cancel) else sim.cells


@kernel
def matrix_of(sim: KernelRecord, gene: KernelRecord, sign: float) -> tuple[complex, complex, complex, complex]:
    """[[a, b], [c, d]] of a gene on one target, or of its inverse if `sign` is −1."""
    op = sim.ops[gene.op]
    if op.code < PHASE:
        a = complex(gene.values[0], -gene.values[3])
        c = complex(gene.values[2], -gene.values[1])
        b = -c.conjugate()
        d = a.conjugate()
    elif op.code == PHASE:
        a, b, c, d = 1 + 0j, 0j, 0j, complex(gene.values[0], gene.values[3])
    else:
        a, b, c, d = op.matrix[0], op.matrix[1], op.matrix[2], op.matrix[3]
    if sign < 0:
        return a.conjugate(), c.conjugate(), b.conjugate(), d.conjugate()
    return a, b, c, d


@kernel
def level_overlaps(
    sim: KernelRecord, target: int, controls: int, index: int, end: int
) -> tuple[Cell, Cell, Cell, Cell]:
    """⟨bra|ket⟩ between the target's levels 00, 01, 10 and 11, the bra's level first.

    It covers the cells from `index` up to `end` where the controls are on, and keeps the lanes apart.
    """
    bra = sim.bra
    ket = sim.ket
    wires = target | controls
    low_low, low_high, high_low, high_high = zero(), zero(), zero(), zero()
    while index < end:
        bra_low = conj(load(bra, index | controls))
        bra_high = conj(load(bra, index | wires))
        ket_low = load(ket, index | controls)
        ket_high = load(ket, index | wires)
        low_low += bra_low * ket_low
        low_high += bra_low * ket_high
        high_low += bra_high * ket_low
        high_high += bra_high * ket_high
        index = next_index(index, wires)
    return low_low, low_high, high_low, high_high
