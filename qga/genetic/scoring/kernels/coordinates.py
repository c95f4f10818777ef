"""A circuit's angles as one vector: moving along it, and the gradient of the loss.

The vector is float[size], with the coordinates of each tunable gene in the order of the circuit. A coordinate is
a small rotation multiplied onto a gate, or a custom gate's parameter. It is scaled so that the loss curves
about equally along each.
"""

import math

import numpy as np

from qga.genetic.scoring.kernels.apply import apply, environment, run
from qga.genetic.scoring.kernels.layout import PHASE, ROTATE_ANY, ROTATE_X, ROTATE_Y, ROTATE_Z, Genes, KernelRecord
from qga.genetic.scoring.kernels.score import ask_costs
from qga.genetic.scoring.kernels.sweep import is_tunable
from qga.genetic.scoring.kernels.tables import weigh_entries, weighed_overlap
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import CELL_BYTES, FLOAT_BYTES, Address, count_bits, floats

_DIFFERENCE = 1e-5  # for central differences: about the cube root of a float's precision
_PHASE_UNIT = 1.7  # the loss curves less along a phase or a custom parameter than along a rotation


@kernel
def rotate(gene: KernelRecord, w: float, x: float, y: float, z: float) -> None:
    """Let the rotation (w, x, y, z) follow the gene's own, and normalise. It need not have a norm of 1."""
    own_w, own_x, own_y, own_z = gene.values[0], gene.values[1], gene.values[2], gene.values[3]
    new_w = w * own_w - x * own_x - y * own_y - z * own_z
    new_x = w * own_x + x * own_w + y * own_z - z * own_y
    new_y = w * own_y - x * own_z + y * own_w + z * own_x
    new_z = w * own_z + x * own_y - y * own_x + z * own_w
    scale = 1 / math.sqrt(new_w * new_w + new_x * new_x + new_y * new_y + new_z * new_z)
    gene.values[0] = new_w * scale
    gene.values[1] = new_x * scale
    gene.values[2] = new_y * scale
    gene.values[3] = new_z * scale


@kernel
def count_coordinates(sim: KernelRecord, genes: Genes) -> int:
    """The size of the vector."""
    size = 0
    for position in range(len(genes)):
        if is_tunable(sim, genes[position]):
            size += sim.ops[genes[position].op].parameters
    return size


@kernel
def _unit(sim: KernelRecord, gene: KernelRecord) -> float:
    """The size of one coordinate step. Each control halves the part of the state that a gate moves."""
    for_controls = math.sqrt(1 << count_bits(gene.controls))
    return for_controls * (1.0 if sim.ops[gene.op].code < PHASE else _PHASE_UNIT)


@kernel
def _move_gene(sim: KernelRecord, gene: KernelRecord, direction: Address, length: float) -> None:
    op = sim.ops[gene.op]
    step = floats(direction)
    length = length * _unit(sim, gene)
    if op.code > PHASE:
        for parameter in range(op.parameters):
            gene.values[parameter] += length * step[parameter]
    elif op.code == ROTATE_ANY:
        rotate(gene, 1.0, length * step[0], length * step[1], length * step[2])
    else:
        angle = length * step[0]
        axis = min(op.code, ROTATE_Z)  # a phase is held as a rotation about z
        # The axis as a unit vector.
        axis_x = np.float64(axis == ROTATE_X)
        axis_y = np.float64(axis == ROTATE_Y)
        axis_z = np.float64(axis == ROTATE_Z)
        rotate(gene, 1.0, angle * axis_x, angle * axis_y, angle * axis_z)


@kernel
def move(sim: KernelRecord, genes: Genes, direction: Address, length: float) -> None:
    """Move the angles by `length` times the vector `direction`. The opposite length moves them back."""
    for position in range(len(genes)):
        if is_tunable(sim, genes[position]):
            _move_gene(sim, genes[position], direction, length)
            direction += FLOAT_BYTES * sim.ops[genes[position].op].parameters


@kernel
def fill_gradient(sim: KernelRecord, genes: Genes, gradient: Address, size: int) -> None:
    """Fill the vector `gradient` by one backward pass, straight after `evaluate`."""
    slopes = floats(gradient)
    first = size  # the first coordinate of the gene in hand
    for position in range(len(genes) - 1, -1, -1):
        gene = genes[position]
        apply(sim, gene, sim.ket, -1.0)
        if is_tunable(sim, gene):
            op = sim.ops[gene.op]
            first -= op.parameters
            scale = -2 * sim.weight / sim.cases * _unit(sim, gene)
            if op.code > PHASE:
                weigh_entries(sim, gene)
                for parameter in range(op.parameters):
                    start = gene.values[parameter]
                    gene.values[parameter] = start + _DIFFERENCE
                    ahead = weighed_overlap(sim, gene).real
                    gene.values[parameter] = start - _DIFFERENCE
                    behind = weighed_overlap(sim, gene).real
                    slopes[first + parameter] = scale * (ahead - behind) / (2 * _DIFFERENCE)
                    gene.values[parameter] = start
            else:
                w, x, y, z = environment(sim, gene)
                own_w, own_x, own_y, own_z = gene.values[0], gene.values[1], gene.values[2], gene.values[3]
                about_x = scale * (own_w * x.real - own_x * w.real + own_y * z.real - own_z * y.real)
                about_y = scale * (own_w * y.real - own_y * w.real + own_z * x.real - own_x * z.real)
                about_z = scale * (own_w * z.real - own_z * w.real + own_x * y.real - own_y * x.real)
                if op.code == ROTATE_ANY:
                    slopes[first] = about_x
                    slopes[first + 1] = about_y
                    slopes[first + 2] = about_z
                else:
                    slopes[first] = about_x + about_y + about_z  # two of them are 0
            if first == 0:
                return
        apply(sim, gene, sim.bra, -1.0)


@kernel
def fill_gradient_by_differences(
    sim: KernelRecord, genes: Genes, gradient: Address, size: int, scratch: Address
) -> None:
    """The same for a goal that Python scores. `scratch` is another vector.

    Each coordinate gives a pair of shifted circuits. They go to Python in as few batches as will hold them.
    """
    slopes = floats(gradient)
    axis = floats(scratch)
    costs = floats(sim.costs)
    pairs_per_batch = sim.batch_size // 2
    for coordinate in range(size):
        axis[coordinate] = 0.0
    for start in range(0, size, pairs_per_batch):
        pairs = min(pairs_per_batch, size - start)
        for circuit in range(2 * pairs):
            coordinate = start + circuit // 2
            shift = _DIFFERENCE if circuit % 2 else -_DIFFERENCE
            axis[coordinate] = 1.0
            move(sim, genes, scratch, shift)
            run(sim, genes, sim.batch + circuit * sim.cells * CELL_BYTES)
            move(sim, genes, scratch, -shift)
            axis[coordinate] = 0.0
        ask_costs(sim, 2 * pairs)
        for pair in range(pairs):
            slopes[start + pair] = (costs[2 * pair + 1] - costs[2 * pair]) / (2 * _DIFFERENCE)
