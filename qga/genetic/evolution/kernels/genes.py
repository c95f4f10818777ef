"""Setting one gene, and asking about it."""

from qga.genetic.evolution.kernels.layout import FIRST_COST
from qga.genetic.scoring.kernels.layout import MAX_PARAMETERS, NO_OP, ORDER_BITS, PHASE, KernelRecord
from qga.genetic.scoring.kernels.wires import bit_number, lowest_bit, target_number, wires_of
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import count_bits


@kernel
def set_op(sim: KernelRecord, gene: KernelRecord, op: int) -> None:
    """Make the gene this op, with angles of 0 if it has any. Its wires stay."""
    gene.op = op
    gene.frozen = 0
    for place in range(MAX_PARAMETERS):
        gene.values[place] = 0.0
    if not sim.ops[op].parameters:
        # A fixed phase gate, such as T, is applied from the gene's values like any other.
        phase = sim.ops[op].matrix[3]
        gene.values[0] = phase.real
        gene.values[3] = phase.imag
    elif sim.ops[op].code <= PHASE:
        gene.values[0] = 1.0


@kernel
def put_on_wires(sim: KernelRecord, gene: KernelRecord, op: int, targets: int, controls: int) -> None:
    """Make the gene an op on one target, or a symmetric one on two, with angles of 0."""
    set_op(sim, gene, op)
    gene.targets = targets
    gene.controls = controls
    first = lowest_bit(targets)
    second = targets ^ first
    gene.order = bit_number(first)
    if second:
        gene.order |= bit_number(second) << ORDER_BITS


@kernel
def _swap_bits(mask: int, pair: int) -> int:
    return mask ^ pair if count_bits(mask & pair) == 1 else mask


@kernel
def swap_qubits(sim: KernelRecord, gene: KernelRecord, pair: int) -> None:
    """Exchange the roles of the two qubits in the mask `pair`."""
    order = 0
    for place in range(sim.ops[gene.op].arity):
        target = _swap_bits(1 << target_number(gene, place), pair)
        order |= bit_number(target) << ORDER_BITS * place
    gene.order = order
    gene.targets = _swap_bits(gene.targets, pair)
    gene.controls = _swap_bits(gene.controls, pair)


@kernel
def invert(sim: KernelRecord, gene: KernelRecord) -> None:
    """Replace the gene by its inverse, where the gate set has one."""
    op = sim.ops[gene.op]
    if op.parameters:
        first_negated = 1 if op.code <= PHASE else 0  # a quaternion keeps its w
        for place in range(first_negated, MAX_PARAMETERS):
            gene.values[place] = -gene.values[place]
        return
    inverse = op.inverse[1 if gene.controls else 0]
    if inverse != NO_OP:
        set_op(sim, gene, inverse)


@kernel
def coupled_to_all(sim: KernelRecord, gene: KernelRecord) -> int:
    """The mask of the qubits that are coupled to all the gene's wires. A wire counts as coupled to itself."""
    op = sim.ops[gene.op]
    coupled = -1  # every bit
    if sim.all_coupled or op.is_oracle or op.is_relabelling:
        return coupled
    remaining = wires_of(gene)
    while remaining:
        wire = lowest_bit(remaining)
        coupled &= sim.neighbours[bit_number(wire)] | wire
        remaining ^= wire
    return coupled


@kernel
def weight_of(sim: KernelRecord, island: KernelRecord, gene: KernelRecord) -> int:
    """What the gene adds to the cost that is being minimised."""
    return sim.ops[gene.op].weights[count_bits(gene.controls), island.minimize - FIRST_COST]


@kernel
def is_costly(sim: KernelRecord, island: KernelRecord, gene: KernelRecord) -> bool:
    """Whether the gene counts towards the cost that is being minimised."""
    return weight_of(sim, island, gene) > 0
