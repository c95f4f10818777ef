"""The quasi-Newton finish: L-BFGS on all angles together.

Sweeps crawl where angles are strongly correlated, as they are near most exact solutions.
"""

import math

from qga.genetic.scoring.kernels.coordinates import (
    count_coordinates,
    fill_gradient,
    fill_gradient_by_differences,
    move,
)
from qga.genetic.scoring.kernels.layout import Genes, KernelRecord
from qga.genetic.scoring.kernels.score import evaluate
from qga.support.compiled.jit import kernel
from qga.support.compiled.lbfgs import SUFFICIENT_DECREASE, History, dot, find_direction, record_step, spare_vector
from qga.support.compiled.simd import FLOAT_BYTES, Address, is_raised

_SLOTS = 24
# How many vectors, of at least two floats, `sim.vectors` must hold: the gradient, the previous one and the
# direction, and then a header, a step and a change for each slot of the history.
VECTORS = 3 + 3 * _SLOTS

_FIRST_SCALE = 0.5  # the inverse Hessian, until a step has measured it
_LONGEST_STEP = 4.0  # on a plateau the curvature is rounding noise, and the step that it suggests is vast
_BACKTRACKS = 8
# Slopes and curvatures beyond these would soon underflow or overflow.
_TINY = 1e-100
_HUGE = 1e100


@kernel
def _line_search(
    sim: KernelRecord, genes: Genes, direction: Address, loss: float, slope: float, length: float
) -> tuple[bool, float, float]:
    """Move along `direction` by `length`, or by less, so that the loss clearly falls.

    Returns whether it did, the length and the new loss. If it did not, the angles are moved back.
    """
    for _ in range(_BACKTRACKS):
        move(sim, genes, direction, length)
        new_loss = evaluate(sim, genes)
        if new_loss <= loss + SUFFICIENT_DECREASE * length * slope:
            return True, length, new_loss
        move(sim, genes, direction, -length)
        # Go to the minimum of the parabola through both losses, at a tenth to a half of the way.
        above_tangent = new_loss - loss - slope * length
        length *= max(0.1, min(0.5, -slope * length / (2 * above_tangent)))
    return False, length, loss


@kernel
def descend(sim: KernelRecord, genes: Genes, iterations: int, stall: float, bar: float) -> float:
    """Lower the loss by changing the angles in place, and return it.

    Stops at `sim.floor`, when steps gain less than the fraction `stall`, or when at their pace the loss
    would not get under `bar` in the iterations that are left.
    """
    loss = evaluate(sim, genes)
    size = count_coordinates(sim, genes)
    if not size:
        return loss
    vector_bytes = FLOAT_BYTES * size
    gradient = sim.vectors
    previous = sim.vectors + vector_bytes
    direction = sim.vectors + 2 * vector_bytes
    history = History(sim.vectors + 3 * vector_bytes, _SLOTS, size)
    kept = 0
    length = 0.0
    scale = _FIRST_SCALE
    pace = 0.0  # a running mean of the fraction of the loss that a step removes
    for iteration in range(iterations):
        if loss <= sim.floor or is_raised(sim.cancel):
            break
        gradient, previous = previous, gradient
        if sim.cost_callback:
            fill_gradient_by_differences(sim, genes, gradient, size, spare_vector(history, kept))
        else:
            fill_gradient(sim, genes, gradient, size)

        if iteration:
            curvature, change_squared = record_step(history, kept, length, direction, gradient, previous)
            if curvature > _TINY:
                scale = curvature / change_squared
                kept += 1
            else:  # the loss bends downward, so longer steps will do
                scale *= 2
        find_direction(history, kept, scale, gradient, direction)
        # The time that this took, roughly, in passes over a state.
        sim.work += min(kept, _SLOTS - 1) * (size + 16) // (4 * sim.cells + 16)

        slope = dot(gradient, direction, size)
        if not -_HUGE < slope < -_TINY:
            break
        longest = min(1.0, _LONGEST_STEP / math.sqrt(dot(direction, direction, size)))
        is_lower, length, new_loss = _line_search(sim, genes, direction, loss, slope, longest)
        if not is_lower:
            break

        gain = (loss - new_loss) / (abs(loss) + 1e-300)  # a loss may be 0
        loss = new_loss
        pace = 0.7 * pace + 0.3 * gain if iteration else gain
        if iteration >= 2:  # the first steps say little about the pace
            fraction_in_reach = -math.expm1(-pace * (iterations - iteration))
            if pace < stall or loss - bar > abs(loss) * fraction_in_reach:
                break
    return loss
