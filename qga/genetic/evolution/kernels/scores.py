"""A circuit's errors and costs, in the order that `layout` gives."""

import math

import numpy as np
from numpy.typing import NDArray

from qga.genetic.evolution.kernels.layout import DEPTH, FIRST_COST, PHYSICAL, SCORES, TYPE_COUNTS
from qga.genetic.evolution.kernels.timing import device_error
from qga.genetic.scoring.kernels.layout import Genes, KernelRecord
from qga.genetic.scoring.kernels.score import measure
from qga.support.compiled.jit import entry, kernel
from qga.support.compiled.simd import count_bits, integers


@kernel
def fill_scores(sim: KernelRecord, genes: Genes, scores: NDArray[np.float64]) -> None:
    measure(sim, genes)
    fill_costs(sim, genes, scores)
    for index in range(FIRST_COST):
        scores[index] = sim.errors[index]
    if sim.device_table:
        own = min(1.0, sim.error_weight * max(sim.errors[1], 0.0))
        scores[PHYSICAL] = 1 - math.exp(-device_error(sim, genes)) * (1 - own)


@kernel
def fill_costs(sim: KernelRecord, genes: Genes, scores: NDArray[np.float64]) -> None:
    for index in range(FIRST_COST, SCORES):
        scores[index] = 0.0
    reached = integers(sim.offsets)
    for qubit in range(sim.nbit):
        reached[qubit] = 0
    for position in range(len(genes)):
        gene, op = genes[position], sim.ops[genes[position].op]
        if op.is_relabelling:
            continue
        wires, layer = gene.targets | gene.controls, 0
        for qubit in range(sim.nbit):
            layer = max(layer, (wires >> qubit & 1) * (reached[qubit] + 1))
        for qubit in range(sim.nbit):
            reached[qubit] = layer if wires >> qubit & 1 else reached[qubit]
        controls = count_bits(gene.controls)
        for column in range(FIRST_COST, TYPE_COUNTS):
            if column != DEPTH and column != PHYSICAL:
                scores[column] += op.weights[controls, column - FIRST_COST]
        scores[DEPTH] = max(scores[DEPTH], layer)
        if op.type >= 0:
            scores[TYPE_COUNTS + op.type] += 1


@entry
def score(sim: KernelRecord, genes: Genes, scores: NDArray[np.float64]) -> None:
    fill_scores(sim, genes, scores)
