"""Chains of local linear maps: propagators on amplitudes, or transfer matrices on density matrices."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Protocol

import numpy as np

from qga.physics.dynamics.underflow import quiet_underflow, without_negligible

# Numbers advanced together: enough for large matrix products, and few enough to stay in the
# processor's cache.
_BATCH_ENTRIES = 1 << 19
# Fusing steps costs a product of matrices, which pays on a tensor this many times as large as one.
_FUSING_RATIO = 4


@dataclass(frozen=True, eq=False)
class LocalMap:
    """A matrix that acts on these axes of the register, which are in ascending order."""

    axes: tuple[int, ...]
    matrix: np.ndarray


class LogicalMap(Protocol):
    """A linear map on the logical qubits' computational amplitudes, or on their density coefficients."""

    @property
    def batch_size(self) -> int:
        """How many columns are best applied at once."""

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """The part of each column's image that has not leaked. Shapes are (2ⁿ, count) or (4ⁿ, count)."""


@dataclass(frozen=True, eq=False)
class Explicit:
    """A logical map whose matrix is known."""

    matrix: np.ndarray
    batch_size = 1 << 10

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """See `LogicalMap`."""
        return self.matrix @ columns


@dataclass(frozen=True, eq=False)
class Deferred:
    """A logical map whose matrix is computed only if it is applied."""

    make: Callable[[], Explicit]
    batch_size = Explicit.batch_size

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """See `LogicalMap`."""
        return self.make().apply(columns)


@dataclass(frozen=True)
class Register:
    """The layout of a tensor with an axis for each qubit, and a last one that counts columns.

    Qubits that are not logical start and end in entry 0.

    Attributes:
        shape: The lengths of the qubits' axes.
        logical_size: How many entries at the start of each axis are computational.
    """

    shape: tuple[int, ...]
    logical_size: int

    def _logical_view(self, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
        logical_first = np.moveaxis(tensor, axes, range(len(axes)))
        computational = (slice(self.logical_size),) * len(axes)
        ground = (0,) * (len(self.shape) - len(axes))
        return logical_first[computational + ground]

    def embed(self, columns: np.ndarray, axes: Sequence[int]) -> np.ndarray:
        """The tensor that holds these columns, with logical qubit k on `axes[k]`."""
        tensor = np.zeros((*self.shape, columns.shape[1]), columns.dtype)
        logical_shape = (self.logical_size,) * len(axes)
        self._logical_view(tensor, axes)[...] = columns.reshape(*logical_shape, -1)
        return tensor

    def extract(self, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
        """The inverse of `embed`, which drops whatever has leaked."""
        return self._logical_view(tensor, axes).reshape(-1, tensor.shape[-1])


@dataclass(frozen=True, eq=False)
class MapChain:
    """A logical map made of steps on a register.

    Logical qubit k enters on `input_axes[k]` and leaves on `output_axes[k]`.
    """

    steps: tuple[LocalMap, ...]
    register: Register
    input_axes: tuple[int, ...]
    output_axes: tuple[int, ...]

    @property
    def batch_size(self) -> int:
        """See `LogicalMap`."""
        return max(1, _BATCH_ENTRIES // prod(self.register.shape))

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """See `LogicalMap`."""
        images = []
        for first in range(0, columns.shape[1], self.batch_size):
            batch = columns[:, first : first + self.batch_size]
            tensor = advance(self.register.embed(batch, self.input_axes), self.steps)
            images.append(self.register.extract(tensor, self.output_axes))
        return without_negligible(np.hstack(images))


@quiet_underflow
def advance(tensor: np.ndarray, steps: Iterable[LocalMap]) -> np.ndarray:
    """A register's tensor after these steps."""
    # Fused on the fly: a pair's transfer matrix is large, and the unfused steps share one for each coupler.
    for step in _fuse(steps, tensor.shape[:-1], tensor.size):
        # With its axes side by side, which on a line they already are, a step is one stacked matrix product.
        first = step.axes[0]
        together = range(first, first + len(step.axes))
        tensor = np.moveaxis(tensor, step.axes, together)
        stacked = tensor.reshape(prod(tensor.shape[:first]), len(step.matrix), -1)
        tensor = np.moveaxis((step.matrix @ stacked).reshape(tensor.shape), together, step.axes)
    return tensor


def _fuse(steps: Iterable[LocalMap], shape: tuple[int, ...], entries: int) -> Iterator[LocalMap]:
    """The same map in fewer steps.

    Those on one axis are multiplied together and, if it pays, into the next wider step.
    """
    pending: dict[int, np.ndarray] = {}
    for step in steps:
        if len(step.axes) == 1:
            (axis,) = step.axes
            pending[axis] = step.matrix @ pending[axis] if axis in pending else step.matrix
        elif entries > _FUSING_RATIO * step.matrix.size:
            factors = (pending.pop(axis) if axis in pending else np.eye(shape[axis]) for axis in step.axes)
            yield LocalMap(step.axes, step.matrix @ reduce(np.kron, factors))
        else:
            yield from (LocalMap((axis,), pending.pop(axis)) for axis in step.axes if axis in pending)
            yield step
    yield from (LocalMap((axis,), matrix) for axis, matrix in pending.items())
