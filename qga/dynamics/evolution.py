"""A chain of local linear maps on a register: propagators on amplitudes, or transfer matrices on density matrices."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np

# Numbers advanced together: enough for large matrix products, and few enough to stay in the processor's cache.
_BATCH_ENTRIES = 1 << 19


@dataclass(frozen=True, eq=False)
class Step:
    """A matrix that acts on these axes of the register, which are in ascending order."""

    axes: tuple[int, ...]
    matrix: np.ndarray


@dataclass(frozen=True, eq=False)
class Evolution:
    """Steps on a register with one axis per qubit, the first `logical_size` entries of each being computational.

    Logical qubit k enters on axis `input_axes[k]` and leaves on `output_axes[k]`.
    """

    steps: tuple[Step, ...]
    shape: tuple[int, ...]
    logical_size: int
    input_axes: tuple[int, ...]
    output_axes: tuple[int, ...]

    @property
    def batch_size(self) -> int:
        """How many columns are best applied at once."""
        return max(1, _BATCH_ENTRIES // prod(self.shape))

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """Evolve logical columns through the whole register, and return their part that has not leaked."""
        batches = range(0, columns.shape[1], self.batch_size)
        return np.hstack([self._apply_batch(columns[:, first : first + self.batch_size]) for first in batches])

    def _apply_batch(self, columns: np.ndarray) -> np.ndarray:
        nbit, count = len(self.shape), columns.shape[1]
        logical = (slice(self.logical_size),) * nbit
        tensor = np.zeros((*self.shape, count), columns.dtype)
        tensor[logical] = np.moveaxis(columns.reshape(*[self.logical_size] * nbit, count), range(nbit), self.input_axes)
        # Fused on the fly: a pair's transfer matrix is large, and the unfused steps share one for each coupler.
        for step in _fuse(self.steps, self.shape):
            # With its axes side by side, which on a line they already are, a step is one stacked matrix product.
            together = range(step.axes[0], step.axes[0] + len(step.axes))
            tensor = np.moveaxis(tensor, step.axes, together)
            stacked = tensor.reshape(prod(tensor.shape[: step.axes[0]]), len(step.matrix), -1)
            tensor = np.moveaxis((step.matrix @ stacked).reshape(tensor.shape), together, step.axes)
        return np.moveaxis(tensor[logical], self.output_axes, range(nbit)).reshape(-1, count)


def _fuse(steps: Iterable[Step], shape: tuple[int, ...]) -> Iterator[Step]:
    """The same map in fewer steps: those on one axis are multiplied into the next wider one."""
    pending: list[np.ndarray] = [np.eye(size) for size in shape]
    for step in steps:
        if len(step.axes) == 1:
            pending[step.axes[0]] = step.matrix @ pending[step.axes[0]]
            continue
        yield Step(step.axes, step.matrix @ reduce(np.kron, (pending[axis] for axis in step.axes)))
        for axis in step.axes:
            pending[axis] = np.eye(shape[axis])
    yield from (Step((axis,), matrix) for axis, matrix in enumerate(pending))
