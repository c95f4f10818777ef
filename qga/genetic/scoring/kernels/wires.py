"""Walking the amplitudes that a gate's wires pick out of a state."""

from qga.genetic.scoring.kernels.layout import PHASE, KernelRecord
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import Cell, conj, is_raised, load, zero


@kernel
def after(index: int, fixed: int) -> int:
    """The next index that is 0 in all the `fixed` bits."""
    return ((index | fixed) + 1) & ~fixed


@kernel
def cells_to_visit(sim: KernelRecord) -> int:
    """None once the work is cancelled, so that every caller soon runs to its end."""
    return 0 if is_raised(sim.cancel) else sim.cells


@kernel
def matrix_of(sim: KernelRecord, gene: KernelRecord, sign: float) -> tuple[complex, complex, complex, complex]:
    """[[a, b], [c, d]] of a gene on one target, or of its inverse if `sign` is −1."""
    op = sim.ops[gene.op]
    if op.code < PHASE:
        a, c = complex(gene.values[0], -gene.values[3]), complex(gene.values[2], -gene.values[1])
        b, d = -c.conjugate(), a.conjugate()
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
    """⟨bra|ket⟩ between the target's levels 00, 01, 10 and 11, from `index` on, where the controls are on."""
    bra, ket, fixed = sim.bra, sim.ket, target | controls
    low_low, low_high, high_low, high_high = zero(), zero(), zero(), zero()
    while index < end:
        bra_low, bra_high = conj(load(bra, index | controls)), conj(load(bra, index | fixed))
        ket_low, ket_high = load(ket, index | controls), load(ket, index | fixed)
        low_low += bra_low * ket_low
        low_high += bra_low * ket_high
        high_low += bra_high * ket_low
        high_high += bra_high * ket_high
        index = after(index, fixed)
    return low_low, low_high, high_low, high_high
