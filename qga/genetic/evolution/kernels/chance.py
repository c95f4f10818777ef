"""Random numbers from a state that each island keeps, so that runs repeat and resume exactly."""

import math

import numpy as np

from qga.genetic.scoring.kernels.layout import KernelRecord
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import count_bits

# SplitMix64's constants.
_STEP, _MIX_1, _MIX_2 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@kernel
def uniform(island: KernelRecord) -> float:
    """A number in [0, 1)."""
    island.random += _STEP
    bits = (island.random ^ (island.random >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def below(island: KernelRecord, limit: int) -> int:
    return int(uniform(island) * limit)


@kernel
def geometric(island: KernelRecord, mean: float) -> int:
    """A count of at least 1."""
    return 1 + int(math.log(1 - uniform(island)) / math.log(1 - 1 / mean)) if mean > 1 else 1


@kernel
def one_bit(island: KernelRecord, mask: int) -> int:
    """One of the set bits of `mask`."""
    for _ in range(below(island, count_bits(mask))):
        mask &= mask - 1
    return mask & -mask
