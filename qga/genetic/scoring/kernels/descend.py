"""The quasi-Newton finish: L-BFGS on all angles together.

Sweeps crawl where angles are strongly correlated, as they are near most exact solutions. Here a coordinate is a
small turn multiplied onto a gate, scaled so that the loss curves about equally along each.
"""

import math

from qga.genetic.scoring.kernels.apply import apply, environment, run, weigh_entries, weighed_overlap
from qga.genetic.scoring.kernels.layout import HISTORY, PHASE, ROTATE_ANY, Address, Genes, KernelRecord
from qga.genetic.scoring.kernels.score import ask_costs, evaluate
from qga.genetic.scoring.kernels.sweep import is_tunable
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import LANES, count_bits, floats, is_raised

VECTORS = 2 * HISTORY + 3  # steps and gradient changes, the gradient, the previous one, and the direction
_DIFFERENCE = 1e-5
_LONGEST_STEP = 4.0


@kernel
def turn(gene: KernelRecord, w: float, x: float, y: float, z: float) -> None:
    """Let a quaternion follow the gene's own, and normalise."""
    a, b, c, d = gene.values[0], gene.values[1], gene.values[2], gene.values[3]
    a, b, c, d = (
        w * a - x * b - y * c - z * d,
        w * b + x * a + y * d - z * c,
        w * c - x * d + y * a + z * b,
        w * d + x * c - y * b + z * a,
    )
    scale = 1 / math.sqrt(a * a + b * b + c * c + d * d)
    gene.values[0], gene.values[1], gene.values[2], gene.values[3] = a * scale, b * scale, c * scale, d * scale


@kernel
def _unit(sim: KernelRecord, gene: KernelRecord) -> float:
    """The size of one coordinate step. Each control halves the part of the state that a gate moves."""
    return math.sqrt(1 << count_bits(gene.controls)) * (1.0 if sim.ops[gene.op].code < PHASE else 1.7)


@kernel
def _move_gene(sim: KernelRecord, gene: KernelRecord, steps: Address, length: float) -> None:
    """Move along the gene's own coordinates. The opposite length moves it back."""
    op, step, length = sim.ops[gene.op], floats(steps), length * _unit(sim, gene)
    if op.code > PHASE:
        for parameter in range(op.parameters):
            gene.values[parameter] += length * step[parameter]
    elif op.code == ROTATE_ANY:
        turn(gene, 1.0, length * step[0], length * step[1], length * step[2])
    else:
        angle, axis = length * step[0], min(op.code, 2)
        turn(gene, 1.0, angle * (axis == 0), angle * (axis == 1), angle * (axis == 2))


@kernel
def _move(sim: KernelRecord, genes: Genes, steps: Address, length: float) -> None:
    for position in range(len(genes)):
        if is_tunable(sim, genes[position]):
            _move_gene(sim, genes[position], steps, length)
            steps += 8 * sim.ops[genes[position].op].parameters


@kernel
def _gradient(sim: KernelRecord, genes: Genes, gradient: Address, size: int) -> None:
    """By one backward pass, straight after `evaluate`."""
    slopes = floats(gradient)
    for position in range(len(genes) - 1, -1, -1):
        gene = genes[position]
        apply(sim, gene, sim.ket, -1.0)
        if is_tunable(sim, gene):
            op = sim.ops[gene.op]
            size -= op.parameters
            scale = -2 * sim.weight / sim.cases * _unit(sim, gene)
            if op.code > PHASE:
                weigh_entries(sim, gene)
                for parameter in range(op.parameters):
                    start = gene.values[parameter]
                    gene.values[parameter] = start + _DIFFERENCE
                    ahead = weighed_overlap(sim, gene).real
                    gene.values[parameter] = start - _DIFFERENCE
                    slopes[size + parameter] = scale * (ahead - weighed_overlap(sim, gene).real) / (2 * _DIFFERENCE)
                    gene.values[parameter] = start
            else:
                w, x, y, z = environment(sim, gene)
                a, b, c, d = gene.values[0], gene.values[1], gene.values[2], gene.values[3]
                about_x = scale * (a * x.real - b * w.real + c * z.real - d * y.real)
                about_y = scale * (a * y.real - c * w.real + d * x.real - b * z.real)
                about_z = scale * (a * z.real - d * w.real + b * y.real - c * x.real)
                if op.code == ROTATE_ANY:
                    slopes[size], slopes[size + 1], slopes[size + 2] = about_x, about_y, about_z
                else:
                    slopes[size] = about_x + about_y + about_z  # two of them are 0
            if size == 0:
                return
        apply(sim, gene, sim.bra, -1.0)


@kernel
def _gradient_by_differences(sim: KernelRecord, genes: Genes, gradient: Address, size: int, scratch: Address) -> None:
    """For a goal that Python scores: all the shifted circuits go to it in as few batches as will hold them."""
    slopes, axis, costs, pairs = floats(gradient), floats(scratch), floats(sim.costs), sim.batch_size // 2
    for coordinate in range(size):
        axis[coordinate] = 0.0
    for start in range(0, size, pairs):
        count = min(pairs, size - start)
        for shifted in range(2 * count):
            shift = _DIFFERENCE if shifted % 2 else -_DIFFERENCE
            axis[start + shifted // 2] = 1.0
            _move(sim, genes, scratch, shift)
            run(sim, genes, sim.batch + shifted * sim.cells * 16 * LANES)
            _move(sim, genes, scratch, -shift)
            axis[start + shifted // 2] = 0.0
        ask_costs(sim, 2 * count)
        for pair in range(count):
            slopes[start + pair] = (costs[2 * pair + 1] - costs[2 * pair]) / (2 * _DIFFERENCE)


@kernel
def _dot(first: Address, second: Address, size: int) -> float:
    result = 0.0
    for index in range(size):
        result += floats(first)[index] * floats(second)[index]
    return result


@kernel
def _blend(result: Address, own: float, other: Address, weight: float, size: int) -> None:
    for index in range(size):
        floats(result)[index] = own * floats(result)[index] + weight * floats(other)[index]


@kernel
def descend(sim: KernelRecord, genes: Genes, iterations: int, stall: float, bar: float) -> float:
    """Lower the loss and return it.

    Stops at `sim.floor`, when steps gain less than the fraction `stall`, or when at their pace the loss
    would not get under `bar` in the iterations that are left.
    """
    loss, size = evaluate(sim, genes), 0
    for position in range(len(genes)):
        if is_tunable(sim, genes[position]):
            size += sim.ops[genes[position].op].parameters
    stride = 8 * size
    gradient, previous, direction = sim.vectors, sim.vectors + stride, sim.vectors + 2 * stride
    steps, changes = sim.vectors + 3 * stride, sim.vectors + (3 + HISTORY) * stride
    stored, length, scale, pace = 0, 0.0, 0.5, 0.0
    for iteration in range(iterations if size else 0):
        if loss <= sim.floor or is_raised(sim.cancel):
            break
        gradient, previous = previous, gradient
        if sim.cost_callback:
            _gradient_by_differences(sim, genes, gradient, size, steps + stored % HISTORY * stride)
        else:
            _gradient(sim, genes, gradient, size)
        if iteration:
            step, change = steps + stored % HISTORY * stride, changes + stored % HISTORY * stride
            for index in range(size):
                floats(step)[index] = length * floats(direction)[index]
                floats(change)[index] = floats(gradient)[index] - floats(previous)[index]
            curvature = _dot(step, change, size)
            if curvature > 1e-100:
                sim.curvatures[stored % HISTORY], scale = curvature, curvature / _dot(change, change, size)
                stored += 1
            else:
                scale *= 2
        # The slot after the newest is scratch, so one pair fewer than HISTORY is in use.
        oldest = max(0, stored - HISTORY + 1)
        for index in range(size):
            floats(direction)[index] = -floats(gradient)[index]
        for age in range(stored - 1, oldest - 1, -1):
            slot = age % HISTORY
            sim.projections[slot] = _dot(steps + slot * stride, direction, size) / sim.curvatures[slot]
            _blend(direction, 1.0, changes + slot * stride, -sim.projections[slot], size)
        _blend(direction, scale, gradient, 0.0, size)
        for age in range(oldest, stored):
            slot = age % HISTORY
            back = _dot(changes + slot * stride, direction, size) / sim.curvatures[slot]
            _blend(direction, 1.0, steps + slot * stride, sim.projections[slot] - back, size)
        sim.work += (stored - oldest) * (size + 16) // (4 * sim.cells + 16)

        slope = _dot(gradient, direction, size)
        if not -1e100 < slope < -1e-100:
            break
        # On a plateau the curvature is rounding noise, and the step that it suggests is vast.
        length, lowered, trial = min(1.0, _LONGEST_STEP / math.sqrt(_dot(direction, direction, size))), False, loss
        for _ in range(8):
            _move(sim, genes, direction, length)
            trial = evaluate(sim, genes)
            lowered = trial <= loss + 1e-4 * length * slope
            if lowered:
                break
            _move(sim, genes, direction, -length)
            length *= max(0.1, min(0.5, -slope * length / (2 * (trial - loss - slope * length))))
        if not lowered:
            break
        gain = (loss - trial) / (abs(loss) + 1e-300)
        loss, pace = trial, 0.7 * pace + 0.3 * gain if iteration else gain
        if iteration >= 2 and (pace < stall or loss - bar > abs(loss) * -math.expm1(-pace * (iterations - iteration))):
            break
    return loss
