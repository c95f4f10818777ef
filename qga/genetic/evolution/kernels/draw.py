"""Drawing genes at random, and padding a genome with rotations for tuning to use."""

import math

from qga.genetic.evolution.kernels.chance import below, one_bit, uniform
from qga.genetic.evolution.kernels.genes import coupled_to_all, is_costly, put_on_wires, set_op
from qga.genetic.evolution.kernels.genome import open_gap
from qga.genetic.scoring.kernels.coordinates import rotate
from qga.genetic.scoring.kernels.layout import AT_START, ORDER_BITS, PHASE, ROTATE_ANY, ROTATE_Z, Genes, KernelRecord
from qga.genetic.scoring.kernels.wires import bit_number, lowest_bit, wires_of
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import count_bits

# A gate mostly gets few controls, adding one at a time, but sometimes any number is as likely as another.
_CHANCE_OF_ANY_CONTROLS = 0.25
_CHANCE_OF_ONE_MORE_CONTROL = 0.55

_NEVER_ZERO = 1e-9  # keeps a quaternion from being one that cannot be normalised
_PADDING_W = 300.0  # beside x, y and z of up to ½, this makes a rotation of a few milliradians


@kernel
def draw_op(sim: KernelRecord, island: KernelRecord) -> int:
    """One of the ops that the search may use, by their chances."""
    threshold = uniform(island)
    op = 0
    while op < sim.op_count - 1 and sim.ops[op].chance <= threshold:
        op += 1
    return op


@kernel
def draw_angles(sim: KernelRecord, island: KernelRecord, gene: KernelRecord) -> None:
    """Give the gene random angles, if it has any."""
    op = sim.ops[gene.op]
    if op.code > PHASE:
        for parameter in range(op.parameters):
            # Within ±π, or further if the gate changes slowly with this parameter.
            gene.values[parameter] = (2 * uniform(island) - 1) * math.pi / min(op.bandwidth[parameter], 1.0)
    elif op.parameters:
        gene.values[0] = uniform(island) - 0.5 + _NEVER_ZERO
        own_axis = min(op.code, ROTATE_Z)  # a phase is held as a rotation about z
        for axis in range(3):
            gene.values[1 + axis] = uniform(island) - 0.5 if op.code == ROTATE_ANY or axis == own_axis else 0.0
        rotate(gene, 1.0, 0.0, 0.0, 0.0)  # only to normalise


@kernel
def _draw_wire(sim: KernelRecord, island: KernelRecord, gene: KernelRecord, unused: int) -> int:
    """One of the unused qubits, coupled if possible. If not, `simplify` will drop the gene."""
    coupled = unused & coupled_to_all(sim, gene)
    return one_bit(island, coupled if coupled else unused)


@kernel
def _draw_control_count(island: KernelRecord, op: KernelRecord) -> int:
    count = op.min_controls
    if op.max_controls <= count:
        return count
    if uniform(island) < _CHANCE_OF_ANY_CONTROLS:
        return count + below(island, op.max_controls - count + 1)
    while count < op.max_controls and uniform(island) < _CHANCE_OF_ONE_MORE_CONTROL:
        count += 1
    return count


@kernel
def draw_wires(sim: KernelRecord, island: KernelRecord, gene: KernelRecord, first_target: int) -> None:
    """Give the gene random qubits. `first_target` is a mask of one bit, or 0 to draw that one too."""
    op = sim.ops[gene.op]
    unused = (1 << sim.nbit) - 1
    gene.targets = 0 if op.arity else unused
    gene.controls = 0
    gene.order = 0
    for place in range(op.arity):
        wire = first_target if first_target and place == 0 else _draw_wire(sim, island, gene, unused)
        gene.order |= bit_number(wire) << ORDER_BITS * place
        gene.targets |= wire
        unused ^= wire
    for _ in range(_draw_control_count(island, op)):
        has_enough = count_bits(gene.controls) >= op.min_controls
        if has_enough and not unused & coupled_to_all(sim, gene):
            break
        wire = _draw_wire(sim, island, gene, unused)
        gene.controls |= wire
        unused ^= wire


@kernel
def draw_gene(sim: KernelRecord, island: KernelRecord, gene: KernelRecord) -> None:
    """Overwrite the gene with a random one."""
    set_op(sim, gene, draw_op(sim, island))
    draw_wires(sim, island, gene, 0)
    draw_angles(sim, island, gene)


@kernel
def draw_position(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int) -> int:
    """The position of a random gene, mostly of a costly one."""
    position = below(island, length)
    retries = 4 if sim.free_rotation >= 0 else 1  # with free rotations, most genes cost nothing
    for _ in range(retries):
        if not is_costly(sim, island, genes[position]):
            position = below(island, length)
    return position


@kernel
def _pad_wires(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, at: int, op: int, wires: int) -> int:
    """Insert `op` on each of the wires. Exactly at the identity, symmetry often leaves no slope to follow."""
    while wires:
        wire = lowest_bit(wires)
        length = open_gap(genes, length, at, 1)
        put_on_wires(sim, genes[at], op, wire, 0)
        tilt = 1.0 if op == sim.free_rotation else 0.0  # an RZ keeps to its axis
        x = tilt * (uniform(island) - 0.5)
        y = tilt * (uniform(island) - 0.5)
        z = uniform(island) - 0.5
        rotate(genes[at], _PADDING_W, x, y, z)
        wires ^= wire
        at += 1
    return length


@kernel
def pad(sim: KernelRecord, island: KernelRecord, genes: Genes, length: int, op: int) -> int:
    """Put `op`, an SU(2) or an RZ, very near the identity wherever a wire has none before or after a wider gate.

    Returns the new length. It stops early if the buffer is nearly full.
    """
    covered = 0  # the wires that have had such a rotation since their last wider gate
    position = 0
    while position <= length and length < len(genes) - sim.nbit:
        gene = genes[position]
        if position < length and sim.ops[gene.op].is_relabelling == AT_START:
            position += 1
            continue
        if position == length or sim.ops[gene.op].is_relabelling:  # the end of the circuit proper
            every_wire = (1 << sim.nbit) - 1
            return _pad_wires(sim, island, genes, length, position, op, every_wire & ~covered)
        wires = wires_of(gene)
        if (gene.op == sim.free_rotation or gene.op == op) and not gene.controls:
            covered |= wires
        elif count_bits(wires) > 1:
            bare = wires & ~covered
            length = _pad_wires(sim, island, genes, length, position, op, bare)
            position += count_bits(bare)
            covered &= ~wires
        position += 1
    return length
