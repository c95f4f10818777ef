"""Moving genes about in a genome.

A genome is the first `length` genes of a longer buffer, GENE[position]. Kernels cannot allocate, so they use
the rest of the buffer as scratch. One that changes the length returns the new length.
"""

from qga.genetic.scoring.kernels.layout import Genes
from qga.support.compiled.jit import kernel


@kernel
def copy_genes(source: Genes, start: int, count: int, destination: Genes, at: int) -> None:
    """Copy `count` genes. Within one buffer, the two ranges may overlap only if `at` is before `start`."""
    for offset in range(count):
        destination[at + offset] = source[start + offset]


@kernel
def open_gap(genes: Genes, length: int, at: int, count: int) -> int:
    """Make room for `count` genes. The gap keeps a copy of the genes that were there."""
    for position in range(length - 1, at - 1, -1):
        genes[position + count] = genes[position]
    return length + count


@kernel
def cut(genes: Genes, length: int, at: int, count: int) -> int:
    """Remove `count` genes."""
    copy_genes(genes, at + count, length - at - count, genes, at)
    return length - count
