"""Random numbers from a state that each island keeps, so that runs repeat and resume exactly."""

import math

import numpy as np

from qga.genetic.scoring.kernels.layout import KernelRecord
from qga.genetic.scoring.kernels.wires import lowest_bit
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import count_bits

# SplitMix64's constants.
_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


@kernel
def uniform(island: KernelRecord) -> float:
    """A number in [0, 1)."""
    island.random += _STEP
    bits = (island.random ^ (island.random >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    bits = bits ^ (bits >> np.uint64(31))
    return (bits >> np.uint64(11)) * 2.0**-53  # a float holds 53 of the 64 bits


@kernel
def below(island: KernelRecord, limit: int) -> int:
    """A whole number from 0 up to `limit`, which is left out."""
    return int(uniform(island) * limit)


@kernel
def geometric(island: KernelRecord, mean: float) -> int:
    """A count of at least 1, from the geometric distribution with this mean."""
    if mean > 1:
        return 1 + int(math.log(1 - uniform(island)) / math.log(1 - 1 / mean))
    return 1


@kernel
def one_bit(island: KernelRecord, mask: int) -> int:
    """One of the set bits of `mask`, as a mask."""
    for _ in range(below(island, count_bits(mask))):
        mask &= mask - 1  # clears the lowest
    return lowest_bit(mask)


@kernel
def random_slice(island: KernelRecord, length: int, mean: float) -> tuple[int, int]:
    """The start and the size of a slice of `length` things. `mean` is its mean size, if there is room."""
    count = min(geometric(island, mean), length)
    start = below(island, length - count + 1)
    return start, count
