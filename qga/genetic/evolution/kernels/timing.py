"""A circuit's predicted error on the device."""

import math

from qga.genetic.scoring.device_costs import ANGLE_STEPS
from qga.genetic.scoring.kernels.layout import PHASE, SERIES, Genes, KernelRecord
from qga.genetic.scoring.kernels.wires import bit_number, target_number
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import floats

# A row of the device's table.
_COLUMNS = 2
_DURATION, _ERROR = range(_COLUMNS)


@kernel
def _angle_of(op: KernelRecord, gene: KernelRecord) -> float:
    """The angle that the gate's duration and error depend on, or 0 if they depend on none."""
    if op.code == PHASE:
        return math.atan2(gene.values[3], gene.values[0])
    if op.code == SERIES:
        return gene.values[0]
    return 0.0


@kernel
def device_error(sim: KernelRecord, genes: Genes) -> float:
    """The gates' own errors, and decoherence over the length of the schedule. Gates start as late as they can.

    `sim.device_table` is float[op, first wire, last wire, angle, (duration in ns, error)], with wires as bit
    numbers. Its ANGLE_STEPS + 1 angles run from −π to π, and are interpolated.
    """
    table = floats(sim.device_table)
    nbit = sim.nbit
    error = 0.0
    for bit in range(nbit):
        sim.busy_ns[bit] = 0.0  # from the start of its first gate to the end of the schedule
    for position in range(len(genes) - 1, -1, -1):
        gene = genes[position]
        op = sim.ops[gene.op]
        if op.is_relabelling:
            continue
        last = target_number(gene, op.arity - 1)
        first = bit_number(gene.controls) if gene.controls else target_number(gene, 0)
        steps = (_angle_of(op, gene) / (2 * math.pi) + 0.5) % 1 * ANGLE_STEPS
        step = min(int(steps), ANGLE_STEPS - 1)
        share = steps - step
        gate = (gene.op * nbit + first) * nbit + last
        lower = _COLUMNS * (gate * (ANGLE_STEPS + 1) + step)
        upper = lower + _COLUMNS
        duration_ns = (1 - share) * table[lower + _DURATION] + share * table[upper + _DURATION]
        error += (1 - share) * table[lower + _ERROR] + share * table[upper + _ERROR]
        busy_ns = max(sim.busy_ns[first], sim.busy_ns[last]) + duration_ns
        sim.busy_ns[first] = busy_ns
        sim.busy_ns[last] = busy_ns
    length_ns = 0.0
    for bit in range(nbit):
        length_ns = max(length_ns, sim.busy_ns[bit])
    for bit in range(nbit):
        error += sim.rates_per_ns[bit] * (sim.busy_ns[bit] if sim.starts_idle else length_ns)
    return error
