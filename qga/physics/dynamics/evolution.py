"""A chain of local linear maps on a register: propagators on amplitudes, or transfer matrices on density matrices."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Protocol

import numpy as np

from qga.physics.dynamics.underflow import quiet_underflow, without_negligible

# Numbers advanced together: enough for large matrix products, and few enough to stay in the processor's cache.
_BATCH_ENTRIES = 1 << 19


@dataclass(frozen=True, eq=False)
class LocalMap:
    """A matrix that acts on these axes of the register, which are in ascending order."""

    axes: tuple[int, ...]
    matrix: np.ndarray


class LogicalMap(Protocol):
    """A linear map on the computational amplitudes of the logical qubits, or on their density coefficients."""

    @property
    def batch_size(self) -> int:
        """How many columns are best applied at once."""

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """The part of each column's image that has not leaked."""


@dataclass(frozen=True, eq=False)
class Explicit:
    """A logical map whose matrix is known."""

    matrix: np.ndarray
    batch_size = 1 << 10

    def apply(self, columns: np.ndarray) -> np.ndarray:
        return self.matrix @ columns


@dataclass(frozen=True, eq=False)
class Deferred:
    """A logical map whose matrix is computed only if it is applied."""

    make: Callable[[], Explicit]
    batch_size = Explicit.batch_size

    def apply(self, columns: np.ndarray) -> np.ndarray:
        return self.make().apply(columns)


@dataclass(frozen=True)
class Register:
    """A tensor with an axis for each qubit, whose first `logical_size` entries are computational, and one of columns.

    Qubits that are not logical start and end in entry 0.
    """

    shape: tuple[int, ...]
    logical_size: int

    def _view(self, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
        logical = np.moveaxis(tensor, axes, range(len(axes)))
        return logical[(slice(self.logical_size),) * len(axes) + (0,) * (len(self.shape) - len(axes))]

    def embed(self, columns: np.ndarray, axes: Sequence[int]) -> np.ndarray:
        tensor = np.zeros((*self.shape, columns.shape[1]), columns.dtype)
        self._view(tensor, axes)[...] = columns.reshape(*[self.logical_size] * len(axes), -1)
        return tensor

    def extract(self, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
        return self._view(tensor, axes).reshape(-1, tensor.shape[-1])


@dataclass(frozen=True, eq=False)
class MapChain:
    """Steps on a register. Logical qubit k enters on `input_axes[k]` and leaves on `output_axes[k]`."""

    steps: tuple[LocalMap, ...]
    register: Register
    input_axes: tuple[int, ...]
    output_axes: tuple[int, ...]

    @property
    def batch_size(self) -> int:
        return max(1, _BATCH_ENTRIES // prod(self.register.shape))

    def apply(self, columns: np.ndarray) -> np.ndarray:
        batches = (columns[:, first : first + self.batch_size] for first in range(0, columns.shape[1], self.batch_size))
        tensors = (advance(self.register.embed(batch, self.input_axes), self.steps) for batch in batches)
        return without_negligible(np.hstack([self.register.extract(tensor, self.output_axes) for tensor in tensors]))


@quiet_underflow
def advance(tensor: np.ndarray, steps: Iterable[LocalMap]) -> np.ndarray:
    # Fused on the fly: a pair's transfer matrix is large, and the unfused steps share one for each coupler.
    for step in _fuse(steps, tensor.shape[:-1], tensor.size):
        # With its axes side by side, which on a line they already are, a step is one stacked matrix product.
        together = range(step.axes[0], step.axes[0] + len(step.axes))
        tensor = np.moveaxis(tensor, step.axes, together)
        stacked = tensor.reshape(prod(tensor.shape[: step.axes[0]]), len(step.matrix), -1)
        tensor = np.moveaxis((step.matrix @ stacked).reshape(tensor.shape), together, step.axes)
    return tensor


def _fuse(steps: Iterable[LocalMap], shape: tuple[int, ...], entries: int) -> Iterator[LocalMap]:
    """The same map in fewer steps: those on one axis are multiplied together, and if it pays into a wider one."""
    pending: dict[int, np.ndarray] = {}
    for step in steps:
        if len(step.axes) == 1:
            (axis,) = step.axes
            pending[axis] = step.matrix @ pending[axis] if axis in pending else step.matrix
        elif entries > 4 * step.matrix.size:
            factors = (pending.pop(axis) if axis in pending else np.eye(shape[axis]) for axis in step.axes)
            yield LocalMap(step.axes, step.matrix @ reduce(np.kron, factors))
        else:
            yield from (LocalMap((axis,), pending.pop(axis)) for axis in step.axes if axis in pending)
            yield step
    yield from (LocalMap((axis,), matrix) for axis, matrix in pending.items())
