"""A circuit's predicted error on the device."""

import math

from qga.genetic.scoring.device_costs import ANGLE_STEPS
from qga.genetic.scoring.kernels.layout import PHASE, SERIES, Genes, KernelRecord
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import count_bits, floats


@kernel
def device_error(sim: KernelRecord, genes: Genes) -> float:
    """The gates' own errors, and decoherence over the length of the schedule. Gates start as late as they can.

    `sim.device_table` is float[op, first wire, last wire, angle, (duration, error)], with wires as bit numbers.
    """
    table, nbit, errors = floats(sim.device_table), sim.nbit, 0.0
    for bit in range(nbit):
        sim.busy_ns[bit] = 0.0
    for position in range(len(genes) - 1, -1, -1):
        gene = genes[position]
        op = sim.ops[gene.op]
        if op.is_relabelling:
            continue
        last = gene.order >> 4 * (op.arity - 1) & 15
        first = count_bits(gene.controls - 1) if gene.controls else gene.order & 15
        angle = math.atan2(gene.values[3], gene.values[0]) if op.code == PHASE else gene.values[0] * (op.code == SERIES)
        steps = (angle / (2 * math.pi) + 0.5) % 1 * ANGLE_STEPS
        step = min(int(steps), ANGLE_STEPS - 1)
        at, share = 2 * (((gene.op * nbit + first) * nbit + last) * (ANGLE_STEPS + 1) + step), steps - step
        duration_ns = (1 - share) * table[at] + share * table[at + 2]
        errors += (1 - share) * table[at + 1] + share * table[at + 3]
        sim.busy_ns[first] = sim.busy_ns[last] = max(sim.busy_ns[first], sim.busy_ns[last]) + duration_ns
    length_ns = 0.0
    for bit in range(nbit):
        length_ns = max(length_ns, sim.busy_ns[bit])
    for bit in range(nbit):
        errors += sim.rates_per_ns[bit] * (sim.busy_ns[bit] if sim.starts_idle else length_ns)
    return errors
