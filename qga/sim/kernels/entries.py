"""The simulation kernels that Python calls."""

from qga.compiled.jit import entry
from qga.sim.kernels.descend import descend
from qga.sim.kernels.layout import Genes, Record
from qga.sim.kernels.score import measure


@entry
def tune_and_measure(sim: Record, genes: Genes, iterations: int, stall: float, bar: float) -> None:
    """Tune the genes in place as `descend` does, then fill `sim.errors`. With no iterations it only scores."""
    if iterations:
        descend(sim, genes, iterations, stall, bar)
    measure(sim, genes)
