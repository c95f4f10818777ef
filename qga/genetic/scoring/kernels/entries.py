"""The simulation kernels that Python calls."""

from qga.genetic.scoring.kernels.descend import descend
from qga.genetic.scoring.kernels.layout import Genes, KernelRecord
from qga.genetic.scoring.kernels.score import measure
from qga.support.compiled.jit import entry


@entry
def tune_and_measure(sim: KernelRecord, genes: Genes, iterations: int, stall: float, bar: float) -> None:
    """Tune the genes in place as `descend` does, then fill `sim.errors`. With no iterations it only scores."""
    if iterations:
        descend(sim, genes, iterations, stall, bar)
    measure(sim, genes)
