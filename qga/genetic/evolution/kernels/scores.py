"""A circuit's errors and costs. `scores` is float[SCORES], in the order that `layout` gives."""

import math

import numpy as np
from numpy.typing import NDArray

from qga.genetic.evolution.kernels.layout import DEPTH, FIRST_COST, PHYSICAL, SCORES, TYPE_COUNTS
from qga.genetic.evolution.kernels.timing import device_error
from qga.genetic.scoring.kernels.layout import Genes, KernelRecord
from qga.genetic.scoring.kernels.score import measure
from qga.genetic.scoring.kernels.wires import wires_of
from qga.support.compiled.jit import entry, kernel
from qga.support.compiled.simd import count_bits, integers


@kernel
def fill_scores(sim: KernelRecord, genes: Genes, scores: NDArray[np.float64]) -> None:
    """Simulate the circuit, and fill in all its scores."""
    measure(sim, genes)
    fill_costs(sim, genes, scores)
    for column in range(FIRST_COST):
        scores[column] = sim.errors[column]
    if sim.device_table:
        mean_error = max(sim.errors[1], 0.0)
        own_infidelity = min(1.0, sim.error_weight * mean_error)
        scores[PHYSICAL] = 1 - math.exp(-device_error(sim, genes)) * (1 - own_infidelity)


@kernel
def fill_costs(sim: KernelRecord, genes: Genes, scores: NDArray[np.float64]) -> None:
    """Fill in the costs and the counts of gate types, which need no simulation. `physical` is left at 0."""
    for column in range(FIRST_COST, SCORES):
        scores[column] = 0.0
    depths = integers(sim.offsets)  # for each bit, the layer of its last gate
    for bit in range(sim.nbit):
        depths[bit] = 0
    for position in range(len(genes)):
        gene = genes[position]
        op = sim.ops[gene.op]
        if op.is_relabelling:
            continue
        wires = wires_of(gene)
        layer = 0
        for bit in range(sim.nbit):
            layer = max(layer, depths[bit] + 1 if wires >> bit & 1 else 0)
        for bit in range(sim.nbit):
            depths[bit] = layer if wires >> bit & 1 else depths[bit]
        scores[DEPTH] = max(scores[DEPTH], layer)
        controls = count_bits(gene.controls)
        for column in range(FIRST_COST, TYPE_COUNTS):
            if column != DEPTH and column != PHYSICAL:
                scores[column] += op.weights[controls, column - FIRST_COST]
        if op.type >= 0:
            scores[TYPE_COUNTS + op.type] += 1


@entry
def score(sim: KernelRecord, genes: Genes, scores: NDArray[np.float64]) -> None:
    """`fill_scores`, for Python to call."""
    fill_scores(sim, genes, scores)
