"""Making a genome shorter or cheaper. Those kernels that can change its length return the new length."""

from qga.genetic.evolution.kernels.genes import coupled_to_all, put_on_wires, set_op, swap_qubits
from qga.genetic.evolution.kernels.genome import cut, open_gap
from qga.genetic.scoring.kernels.coordinates import rotate
from qga.genetic.scoring.kernels.layout import (
    AT_END,
    AT_START,
    EXCHANGE,
    IDENTITY,
    NO_OP,
    PHASE,
    ROTATE_ANY,
    SERIES,
    X_BASIS,
    Z_BASIS,
    Genes,
    KernelRecord,
)
from qga.genetic.scoring.kernels.score import magnitude
from qga.genetic.scoring.kernels.tables import fill_entries
from qga.genetic.scoring.kernels.wires import target_number, wires_of
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import complexes, integers

_CANCELLED = 1e-7  # radians: two gates that merge to less than this are dropped
_MOST_FLATTENED = 0.25  # of x² + y², so that enough of the quaternion is left to normalise


@kernel
def simplify(sim: KernelRecord, genes: Genes, length: int) -> int:
    """Drop the gates that the coupling forbids, and merge what can be merged."""
    length = _keep_to_coupling(sim, genes, length)
    gather_swaps(sim, genes, length)
    length = _gather_relabellings(sim, genes, length, AT_END)
    length = _gather_relabellings(sim, genes, length, AT_START)
    return merge_genes(sim, genes, length)


@kernel
def _keep_to_coupling(sim: KernelRecord, genes: Genes, length: int) -> int:
    """Drop the genes whose wires are not all coupled to one another."""
    kept = 0
    for position in range(length):
        gene = genes[position]
        uncoupled = wires_of(gene) & ~coupled_to_all(sim, gene)
        if not uncoupled:
            genes[kept] = gene
            kept += 1
    return kept


@kernel
def gather_swaps(sim: KernelRecord, genes: Genes, length: int) -> None:
    """Move plain SWAPs to the end by renaming the qubits of what they pass, so that they hide no merge."""
    if not sim.all_coupled:
        return
    for position in range(length - 2, -1, -1):
        op = sim.ops[genes[position].op]
        if op.code != EXCHANGE or genes[position].controls or op.is_relabelling == AT_START:
            continue
        genes[length] = genes[position]
        swap = genes[length]
        at = position
        while at + 1 < length:
            following = sim.ops[genes[at + 1].op]
            if not following.arity or following.code == EXCHANGE:  # a gate on all qubits cannot be renamed
                break
            genes[at] = genes[at + 1]
            swap_qubits(sim, genes[at], swap.targets)
            at += 1
        genes[at] = swap


@kernel
def _gather_relabellings(sim: KernelRecord, genes: Genes, length: int, end: int) -> int:
    """Replace the relabellings of one end, AT_START or AT_END, by the fewest there that give the same order."""
    source = integers(sim.offsets)  # for each bit, the one that the relabellings bring to it
    for bit in range(sim.nbit):
        source[bit] = bit
    op = NO_OP
    kept = 0
    for position in range(length):
        gene = genes[position]
        if sim.ops[gene.op].is_relabelling == end:
            op = gene.op
            first = target_number(gene, 0)
            second = target_number(gene, 1)
            source[first], source[second] = source[second], source[first]
        else:
            genes[kept] = gene
            kept += 1
    length = kept
    if op == NO_OP:
        return length
    # Sort the permutation by exchanges. Each goes in before the last, which reverses their order.
    at = 0 if end == AT_START else length
    for bit in range(sim.nbit):
        for other in range(bit + 1, sim.nbit):
            if source[other] == bit:
                source[other] = source[bit]
                source[bit] = bit
                length = open_gap(genes, length, at, 1)
                put_on_wires(sim, genes[at], op, (1 << bit) | (1 << other), 0)
    return length


@kernel
def _wires_in_basis(sim: KernelRecord, gene: KernelRecord, basis: int) -> int:
    """The wires on which the gene commutes with that Pauli matrix."""
    targets = gene.targets if sim.ops[gene.op].basis == basis else 0
    controls = gene.controls if basis == Z_BASIS else 0
    return targets | controls


@kernel
def _commute(sim: KernelRecord, first: KernelRecord, second: KernelRecord) -> bool:
    """Whether, on each wire that they share, both commute with the same Pauli matrix."""
    in_doubt = wires_of(first) & wires_of(second)
    if in_doubt:
        for basis in range(X_BASIS, Z_BASIS + 1):
            in_doubt &= ~(_wires_in_basis(sim, first, basis) & _wires_in_basis(sim, second, basis))
    return in_doubt == 0


@kernel
def _is_trivial(sim: KernelRecord, gene: KernelRecord, tolerance: float) -> bool:
    """Whether the gene is within about `tolerance` radians of doing nothing.

    Its overall phase is free, unless it has controls.
    """
    op = sim.ops[gene.op]
    least_cosine = 1 - tolerance * tolerance / 2
    if op.code <= PHASE:
        cosine = gene.values[0] if op.code == PHASE or gene.controls else abs(gene.values[0])
        return cosine > least_cosine
    if op.code < SERIES:
        return False
    fill_entries(sim, gene)
    places = integers(op.places)
    trace = 0j
    for entry in range(op.entries):
        if places[2 * entry] == places[2 * entry + 1]:
            trace += complexes(sim.entry_values)[entry]
    size = trace.real if gene.controls else magnitude(trace)
    return size / (1 << op.arity) > least_cosine


@kernel
def _merge(sim: KernelRecord, first: KernelRecord, second: KernelRecord) -> int:
    """Fold `second` into `first`. Returns NO_OP if they do not merge, IDENTITY if they cancel, else the op."""
    first_op = sim.ops[first.op]
    second_op = sim.ops[second.op]
    if wires_of(first) != wires_of(second):
        return NO_OP
    if first_op.code != PHASE or second_op.code != PHASE:  # a phase treats its target and controls alike
        if first.targets != second.targets:
            return NO_OP
        if first.order != second.order and not first_op.symmetric:
            return NO_OP
    if not first_op.parameters and not second_op.parameters:
        product = first_op.product[second.op, 1 if first.controls else 0]
        if product >= 0:
            set_op(sim, first, product)
        return product
    if first_op.code <= PHASE and second_op.code <= PHASE:
        # A free SU(2) takes in any rotation; otherwise both must be about the same axis.
        if first_op.code != second_op.code and max(first_op.code, second_op.code) != ROTATE_ANY:
            return NO_OP
        rotate(first, second.values[0], second.values[1], second.values[2], second.values[3])
        if second_op.parameters > first_op.parameters:
            first.op = second.op
    elif first_op.adds and first.op == second.op:
        first.values[0] += second.values[0]
    else:
        return NO_OP
    return IDENTITY if _is_trivial(sim, first, _CANCELLED) else first.op


@kernel
def merge_genes(sim: KernelRecord, genes: Genes, length: int) -> int:
    """Merge each gene into an earlier one that it can reach by commuting."""
    kept = 0
    for position in range(length):
        gene = genes[position]
        merged = NO_OP
        for earlier in range(kept - 1, -1, -1):
            merged = _merge(sim, genes[earlier], gene)
            if merged == IDENTITY:
                kept = cut(genes, kept, earlier, 1)
            if merged != NO_OP or not _commute(sim, genes[earlier], gene):
                break
        if merged == NO_OP:
            genes[kept] = gene
            kept += 1
    return kept


@kernel
def flatten(sim: KernelRecord, genes: Genes, length: int, tolerance: float) -> bool:
    """On a device, make an RZ of each SU(2) that nearly is one, which saves its pulse. Returns whether any was."""
    if not sim.device_table:
        return False
    limit = min(tolerance * tolerance, _MOST_FLATTENED)
    has_changed = False
    for position in range(length):
        gene = genes[position]
        if gene.op == sim.free_rotation and gene.values[1] ** 2 + gene.values[2] ** 2 < limit:
            gene.op = sim.free_z
            gene.values[1] = 0.0
            gene.values[2] = 0.0
            rotate(gene, 1.0, 0.0, 0.0, 0.0)  # only to normalise
            has_changed = True
    return has_changed


@kernel
def drop_trivial(sim: KernelRecord, genes: Genes, length: int, tolerance: float) -> int:
    """Drop the genes that are within about `tolerance` radians of doing nothing."""
    kept = 0
    for position in range(length):
        if not _is_trivial(sim, genes[position], tolerance):
            genes[kept] = genes[position]
            kept += 1
    return kept
