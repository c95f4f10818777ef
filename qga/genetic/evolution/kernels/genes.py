"""Drawing, editing and merging genes. A genome is the first `length` genes of a longer buffer."""

import math

from qga.genetic.evolution.kernels.chance import below, one_bit, uniform
from qga.genetic.evolution.kernels.layout import FIRST_COST
from qga.genetic.scoring.kernels.apply import fill_entries
from qga.genetic.scoring.kernels.descend import turn
from qga.genetic.scoring.kernels.layout import (
    AT_START,
    EXCHANGE,
    IDENTITY,
    MAX_PARAMETERS,
    NO_OP,
    PHASE,
    ROTATE_ANY,
    SERIES,
    Genes,
    KernelRecord,
)
from qga.genetic.scoring.kernels.score import magnitude
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import complexes, count_bits, integers


@kernel
def copy_genes(source: Genes, start: int, count: int, destination: Genes, at: int) -> None:
    for offset in range(count):
        destination[at + offset] = source[start + offset]


@kernel
def open_gap(genes: Genes, length: int, at: int, count: int) -> int:
    """Make room for `count` genes. Returns the new length."""
    for position in range(length - 1, at - 1, -1):
        genes[position + count] = genes[position]
    return length + count


@kernel
def cut(genes: Genes, length: int, at: int, count: int) -> int:
    copy_genes(genes, at + count, length - at - count, genes, at)
    return length - count


@kernel
def draw_op(sim: KernelRecord, island: KernelRecord) -> int:
    threshold, op = uniform(island), 0
    while op < sim.op_count - 1 and sim.ops[op].chance <= threshold:
        op += 1
    return op


@kernel
def set_op(sim: KernelRecord, gene: KernelRecord, op: int) -> None:
    """Make the gene this op, with angles of 0 if it has any."""
    gene.op, gene.frozen = op, 0
    for place in range(MAX_PARAMETERS):
        gene.values[place] = 0.0
    if not sim.ops[op].parameters:
        gene.values[0], gene.values[3] = sim.ops[op].matrix[3].real, sim.ops[op].matrix[3].imag
    elif sim.ops[op].code <= PHASE:
        gene.values[0] = 1.0


@kernel
def draw_angles(sim: KernelRecord, island: KernelRecord, gene: KernelRecord) -> None:
    op = sim.ops[gene.op]
    if op.code > PHASE:
        for parameter in range(op.parameters):
            gene.values[parameter] = (2 * uniform(island) - 1) * math.pi / min(op.bandwidth[parameter], 1.0)
    elif op.parameters:
        gene.values[0] = uniform(island) - 0.5 + 1e-9
        for axis in range(3):
            gene.values[1 + axis] = uniform(island) - 0.5 if op.code == ROTATE_ANY or axis == min(op.code, 2) else 0.0
        turn(gene, 1.0, 0.0, 0.0, 0.0)


@kernel
def _coupled_to_all(sim: KernelRecord, gene: KernelRecord) -> int:
    """The qubits that the gene could spread to."""
    wires, shared = gene.targets | gene.controls, -1
    while wires and not (sim.all_coupled or sim.ops[gene.op].is_oracle or sim.ops[gene.op].is_relabelling):
        shared &= sim.neighbours[count_bits((wires & -wires) - 1)] | (wires & -wires)
        wires &= wires - 1
    return shared


@kernel
def _next_wire(sim: KernelRecord, island: KernelRecord, gene: KernelRecord, free: int) -> int:
    """A coupled qubit if there is one. If not, `keep_to_coupling` will drop the gene."""
    coupled = free & _coupled_to_all(sim, gene)
    return one_bit(island, coupled if coupled else free)


@kernel
def keep_to_coupling(sim: KernelRecord, genes: Genes, length: int) -> int:
    kept = 0
    for position in range(length):
        if not (genes[position].targets | genes[position].controls) & ~_coupled_to_all(sim, genes[position]):
            genes[kept] = genes[position]
            kept += 1
    return kept


@kernel
def weight_of(sim: KernelRecord, island: KernelRecord, gene: KernelRecord) -> int:
    """What the gene adds to the cost that is being minimised."""
    return sim.ops[gene.op].weights[count_bits(gene.controls), island.minimize - FIRST_COST]


@kernel
def is_costly(sim: KernelRecord, island: KernelRecord, gene: KernelRecord) -> bool:
    return weight_of(sim, island, gene) > 0


@kernel
def put_on_wires(sim: KernelRecord, gene: KernelRecord, op: int, targets: int, controls: int) -> None:
    """Make the gene an op on one target, or a symmetric one on two, with angles of 0."""
    set_op(sim, gene, op)
    gene.targets, gene.controls = targets, controls
    rest = targets & (targets - 1)
    gene.order = count_bits((targets & -targets) - 1) | (count_bits(rest - 1) << 4 if rest else 0)


@kernel
def dress(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, op: int) -> int:
    """Put `op`, an SU(2) or an RZ, very near the identity wherever a wire has none before or after a wider gate."""
    covered, position = 0, 0
    while position <= length and length < len(genes) - sim.nbit:
        if position < length and sim.ops[genes[position].op].is_relabelling == AT_START:
            position += 1
            continue
        is_end = position == length or sim.ops[genes[position].op].is_relabelling > 0
        wires = (1 << sim.nbit) - 1 if is_end else genes[position].targets | genes[position].controls
        if (
            not is_end
            and (genes[position].op == sim.free_rotation or genes[position].op == op)
            and not genes[position].controls
        ):
            covered |= wires
        elif is_end or count_bits(wires) > 1:
            missing = wires & ~covered
            while missing:
                length = open_gap(genes, length, position, 1)
                put_on_wires(sim, genes[position], op, missing & -missing, 0)
                # Exactly at the identity, symmetry often leaves no slope to follow.
                tilt = 1.0 if op == sim.free_rotation else 0.0
                turn(
                    genes[position],
                    300.0,
                    tilt * (uniform(island) - 0.5),
                    tilt * (uniform(island) - 0.5),
                    uniform(island) - 0.5,
                )
                missing &= missing - 1
                position += 1
            covered &= ~wires
        position = length + 1 if is_end else position + 1
    return length


@kernel
def draw_wires(sim: KernelRecord, island: KernelRecord, gene: KernelRecord, first: int) -> None:
    """Give the gene random qubits. `first`, unless 0, is the bit of its first target."""
    op, free = sim.ops[gene.op], (1 << sim.nbit) - 1
    gene.targets, gene.controls, gene.order = 0 if op.arity else free, 0, 0
    for place in range(op.arity):
        bit = first if first and place == 0 else _next_wire(sim, island, gene, free)
        gene.order |= count_bits(bit - 1) << 4 * place
        gene.targets |= bit
        free ^= bit
    controls = op.min_controls
    if op.max_controls > controls:
        # Mostly few controls, but every number gets its turn.
        if uniform(island) < 0.25:
            controls += below(island, op.max_controls - controls + 1)
        else:
            while controls < op.max_controls and uniform(island) < 0.55:
                controls += 1
    for _ in range(controls):
        if count_bits(gene.controls) >= op.min_controls and not free & _coupled_to_all(sim, gene):
            break
        bit = _next_wire(sim, island, gene, free)
        gene.controls |= bit
        free ^= bit


@kernel
def draw_gene(sim: KernelRecord, island: KernelRecord, gene: KernelRecord) -> None:
    set_op(sim, gene, draw_op(sim, island))
    draw_wires(sim, island, gene, 0)
    draw_angles(sim, island, gene)


@kernel
def _swap_bits(mask: int, pair: int) -> int:
    return mask ^ pair if count_bits(mask & pair) == 1 else mask


@kernel
def swap_qubits(sim: KernelRecord, gene: KernelRecord, pair: int) -> None:
    """Exchange the roles of the two qubits in the mask `pair`."""
    order = 0
    for place in range(sim.ops[gene.op].arity):
        order |= count_bits(_swap_bits(1 << (gene.order >> 4 * place & 15), pair) - 1) << 4 * place
    gene.targets, gene.controls, gene.order = _swap_bits(gene.targets, pair), _swap_bits(gene.controls, pair), order


@kernel
def invert(sim: KernelRecord, gene: KernelRecord) -> None:
    """Turn the gene into its inverse, where the gate set has one."""
    op = sim.ops[gene.op]
    if op.parameters:
        for place in range(1 if op.code <= PHASE else 0, MAX_PARAMETERS):
            gene.values[place] = -gene.values[place]
    elif op.inverse[min(gene.controls, 1)] != NO_OP:
        set_op(sim, gene, op.inverse[min(gene.controls, 1)])


@kernel
def _in_basis(sim: KernelRecord, gene: KernelRecord, basis: int) -> int:
    return (gene.targets if sim.ops[gene.op].basis == basis else 0) | (gene.controls if basis == 3 else 0)


@kernel
def commute(sim: KernelRecord, first: KernelRecord, second: KernelRecord) -> bool:
    shared = (first.targets | first.controls) & (second.targets | second.controls)
    if shared:
        for basis in range(1, 4):
            shared &= ~(_in_basis(sim, first, basis) & _in_basis(sim, second, basis))
    return shared == 0


@kernel
def is_trivial(sim: KernelRecord, gene: KernelRecord, tolerance: float) -> bool:
    """Whether the gene is within about `tolerance` radians of doing nothing."""
    op = sim.ops[gene.op]
    if op.code <= PHASE:
        cosine = gene.values[0] if op.code == PHASE or gene.controls else abs(gene.values[0])
        return cosine > 1 - tolerance * tolerance / 2
    if op.code < SERIES:
        return False
    fill_entries(sim, gene)
    trace, places = 0j, integers(op.places)
    for entry in range(op.entries):
        if places[2 * entry] == places[2 * entry + 1]:
            trace += complexes(sim.entry_values)[entry]
    return (trace.real if gene.controls else magnitude(trace)) / (1 << op.arity) > 1 - tolerance * tolerance / 2


@kernel
def _merge(sim: KernelRecord, first: KernelRecord, second: KernelRecord) -> int:
    """Fold `second` into `first`. Returns NO_OP if they do not merge, IDENTITY if they cancel, else the op."""
    op, other = sim.ops[first.op], sim.ops[second.op]
    if first.targets | first.controls != second.targets | second.controls:
        return NO_OP
    if not (op.code == PHASE and other.code == PHASE) and (
        first.targets != second.targets or (first.order != second.order and not op.symmetric)
    ):
        return NO_OP
    if not op.parameters and not other.parameters:
        product = op.product[second.op, min(first.controls, 1)]
        if product >= 0:
            set_op(sim, first, product)
        return product
    if op.code <= PHASE and other.code <= PHASE:
        # A free SU(2) takes in any rotation; otherwise both must turn about the same axis.
        if op.code != other.code and (max(op.code, other.code) != ROTATE_ANY):
            return NO_OP
        turn(first, second.values[0], second.values[1], second.values[2], second.values[3])
        if other.parameters > op.parameters:
            first.op = second.op
    elif op.adds and first.op == second.op:
        first.values[0] += second.values[0]
    else:
        return NO_OP
    return IDENTITY if is_trivial(sim, first, 1e-7) else first.op


@kernel
def merge_genes(sim: KernelRecord, genes: Genes, length: int) -> int:
    """Merge each gene into an earlier one that it can reach by commuting. Returns the new length."""
    kept = 0
    for position in range(length):
        gene, merged = genes[position], NO_OP
        for earlier in range(kept - 1, -1, -1):
            merged = _merge(sim, genes[earlier], gene)
            if merged == IDENTITY:
                kept = cut(genes, kept, earlier, 1)
            if merged != NO_OP or not commute(sim, genes[earlier], gene):
                break
        if merged == NO_OP:
            genes[kept] = gene
            kept += 1
    return kept


@kernel
def gather_swaps(sim: KernelRecord, genes: Genes, length: int) -> None:
    """Move plain SWAPs to the end by renaming the qubits of what they pass, so that they hide no merge."""
    for position in range(length - 2 if sim.all_coupled else -1, -1, -1):
        op = sim.ops[genes[position].op]
        if op.code == EXCHANGE and not genes[position].controls and op.is_relabelling != AT_START:
            genes[length] = genes[position]
            at = position
            while at + 1 < length and sim.ops[genes[at + 1].op].arity and sim.ops[genes[at + 1].op].code != EXCHANGE:
                genes[at] = genes[at + 1]
                swap_qubits(sim, genes[at], genes[length].targets)
                at += 1
            genes[at] = genes[length]


@kernel
def gather_relabellings(sim: KernelRecord, genes: Genes, length: int, end: int) -> int:
    """Replace the relabellings of one end, AT_START or AT_END, by the fewest there that give the same order."""
    source, kept, op = integers(sim.offsets), 0, NO_OP
    for bit in range(sim.nbit):
        source[bit] = bit
    for position in range(length):
        gene = genes[position]
        if sim.ops[gene.op].is_relabelling == end:
            first, second, op = gene.order & 15, gene.order >> 4, gene.op
            source[first], source[second] = source[second], source[first]
        else:
            genes[kept] = gene
            kept += 1
    length, at = kept, 0 if end == AT_START else kept
    for bit in range(sim.nbit if op != NO_OP else 0):
        for other in range(bit + 1, sim.nbit):
            if source[other] == bit:
                source[bit], source[other] = bit, source[bit]
                length = open_gap(genes, length, at, 1)
                put_on_wires(sim, genes[at], op, 1 << bit | 1 << other, 0)
    return length


@kernel
def flatten(sim: KernelRecord, genes: Genes, length: int, tolerance: float) -> int:
    """On a device, make an RZ of each SU(2) that nearly is one, which saves its pulse. Returns how many."""
    count = 0
    for position in range(length if sim.device_table else 0):
        gene = genes[position]
        if gene.op == sim.free_rotation and gene.values[1] ** 2 + gene.values[2] ** 2 < min(
            tolerance * tolerance, 0.25
        ):
            gene.op, gene.values[1], gene.values[2] = sim.free_z, 0.0, 0.0
            turn(gene, 1.0, 0.0, 0.0, 0.0)
            count += 1
    return count


@kernel
def drop_trivial(sim: KernelRecord, genes: Genes, length: int, tolerance: float) -> int:
    kept = 0
    for position in range(length):
        if not is_trivial(sim, genes[position], tolerance):
            genes[kept] = genes[position]
            kept += 1
    return kept
