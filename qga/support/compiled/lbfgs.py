"""The memory of L-BFGS and its two-loop recursion, for the angles of circuits and for pulses.

Each optimiser has its own line search, and its own rule for which steps to keep. All vectors are
float[size] and are passed by address.
"""

from typing import NamedTuple

from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import FLOAT_BYTES, Address, floats

# Armijo's condition: a step must gain this fraction of what its slope promises.
SUFFICIENT_DECREASE = 1e-4

# A slot begins with two numbers: the product of its step and its change, and scratch for the recursion.
_CURVATURE = 0
_PROJECTION = 1
SLOT_HEADER = 2


class History(NamedTuple):
    """A ring of the latest steps, each with the change that it made to the gradient.

    The caller counts the steps that it has kept, and step number n lies in slot `n % slots`. The slot
    after the newest is spare, so `slots − 1` steps are remembered.

    Attributes:
        address: Of float[slots, SLOT_HEADER + 2·size]. A slot is its header, its step and its change.
        slots: The length of the ring.
        size: The number of coordinates.
    """

    address: Address
    slots: int
    size: int


@kernel
def dot(first: Address, second: Address, size: int) -> float:
    """The inner product of two vectors."""
    result = 0.0
    for index in range(size):
        result += floats(first)[index] * floats(second)[index]
    return result


@kernel
def _add_multiple(vector: Address, factor: float, other: Address, size: int) -> None:
    for index in range(size):
        floats(vector)[index] += factor * floats(other)[index]


@kernel
def _slot(history: History, number: int) -> tuple[Address, Address, Address]:
    """Where the header, the step and the change of step `number` lie."""
    slot_bytes = FLOAT_BYTES * (SLOT_HEADER + 2 * history.size)
    header = history.address + number % history.slots * slot_bytes
    step = header + FLOAT_BYTES * SLOT_HEADER
    change = step + FLOAT_BYTES * history.size
    return header, step, change


@kernel
def spare_vector(history: History, kept: int) -> Address:
    """A vector that the caller may use as scratch until the next `record_step`."""
    return _slot(history, kept)[1]


@kernel
def record_step(
    history: History, kept: int, length: float, direction: Address, gradient: Address, previous: Address
) -> tuple[float, float]:
    """Write a step into the spare slot. To keep it, the caller adds one to `kept`.

    Args:
        history: The ring.
        kept: How many steps have been kept so far.
        length: The step s was this multiple of `direction`.
        direction: See `length`.
        gradient: The gradient after the step.
        previous: The gradient before it. The difference is the change y.

    Returns:
        The curvature s·y, and y·y. A step may be kept only if its curvature is positive.
    """
    header, step, change = _slot(history, kept)
    for index in range(history.size):
        floats(step)[index] = length * floats(direction)[index]
        floats(change)[index] = floats(gradient)[index] - floats(previous)[index]
    curvature = dot(step, change, history.size)
    floats(header)[_CURVATURE] = curvature
    return curvature, dot(change, change, history.size)


@kernel
def find_direction(history: History, kept: int, scale: float, gradient: Address, direction: Address) -> None:
    """Fill `direction` with −H·gradient, where H is the inverse Hessian that the remembered steps imply.

    `scale` stands for H where the steps say nothing. The usual choice is s·y / y·y of the newest.
    """
    size = history.size
    oldest = max(0, kept - history.slots + 1)
    for index in range(size):
        floats(direction)[index] = -floats(gradient)[index]
    for number in range(kept - 1, oldest - 1, -1):
        header, step, change = _slot(history, number)
        projection = dot(step, direction, size) / floats(header)[_CURVATURE]
        floats(header)[_PROJECTION] = projection
        _add_multiple(direction, -projection, change, size)
    for index in range(size):
        floats(direction)[index] *= scale
    for number in range(oldest, kept):
        header, step, change = _slot(history, number)
        correction = dot(change, direction, size) / floats(header)[_CURVATURE]
        _add_multiple(direction, floats(header)[_PROJECTION] - correction, step, size)
