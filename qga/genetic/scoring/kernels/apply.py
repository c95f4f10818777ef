"""Applying a gene to a state, and reading off how an overlap depends on that gene."""

import math

from qga.genetic.scoring.kernels.folded import apply_to_lanes, lane_overlaps
from qga.genetic.scoring.kernels.layout import (
    CALLED,
    EXCHANGE,
    FLIP,
    MATRIX,
    MAX_PARAMETERS,
    PHASE,
    ROTATE_X,
    ROTATE_Y,
    ROTATE_Z,
    SERIES,
    Address,
    Genes,
    KernelRecord,
)
from qga.genetic.scoring.kernels.wires import after, cells_to_visit, level_overlaps, matrix_of
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import (
    call_back,
    complexes,
    conj,
    floats,
    integers,
    load,
    store,
    times_i,
    total,
    zero,
)


@kernel
def copy_state(sim: KernelRecord, source: Address, destination: Address) -> None:
    for index in range(cells_to_visit(sim)):
        store(destination, index, load(source, index))


@kernel
def apply(sim: KernelRecord, gene: KernelRecord, state: Address, sign: float) -> None:
    """Apply the gene in place, or its inverse if `sign` is −1."""
    op, cells = sim.ops[gene.op], cells_to_visit(sim)
    code, bit, controls = op.code, gene.targets, gene.controls
    fixed, index = bit | controls, 0
    w = gene.values[0]
    sim.work += 1
    if fixed >> sim.block_bits:
        apply_to_lanes(sim, gene, state, sign)
    elif code == PHASE:
        factor = complex(w, sign * gene.values[3])
        while index < cells:
            store(state, index | fixed, factor * load(state, index | fixed))
            index = after(index, fixed)
    elif code == ROTATE_X:
        x = sign * gene.values[1]
        while index < cells:
            low, high = load(state, index | controls), load(state, index | fixed)
            store(state, index | controls, w * low - x * times_i(high))
            store(state, index | fixed, w * high - x * times_i(low))
            index = after(index, fixed)
    elif code == ROTATE_Y:
        y = sign * gene.values[2]
        while index < cells:
            low, high = load(state, index | controls), load(state, index | fixed)
            store(state, index | controls, w * low - y * high)
            store(state, index | fixed, w * high + y * low)
            index = after(index, fixed)
    elif code == ROTATE_Z:
        factor = complex(w, sign * gene.values[3])
        while index < cells:
            store(state, index | controls, factor.conjugate() * load(state, index | controls))
            store(state, index | fixed, factor * load(state, index | fixed))
            index = after(index, fixed)
    elif code == FLIP or code == EXCHANGE:  # noqa: SIM109
        first = controls if code == FLIP else controls | (bit & -bit)
        second = first ^ bit
        while index < cells:
            low, high = load(state, index | first), load(state, index | second)
            store(state, index | first, high)
            store(state, index | second, low)
            index = after(index, fixed)
    elif code <= MATRIX:
        a, b, c, d = matrix_of(sim, gene, sign)
        while index < cells:
            low, high = load(state, index | controls), load(state, index | fixed)
            store(state, index | controls, a * low + b * high)
            store(state, index | fixed, c * low + d * high)
            index = after(index, fixed)
    elif cells:
        _apply_entries(sim, gene, state, sign < 0)


@kernel
def run(sim: KernelRecord, genes: Genes, state: Address) -> None:
    """Send the goal's inputs through the circuit."""
    copy_state(sim, sim.inputs, state)
    for position in range(len(genes)):
        apply(sim, genes[position], state, 1.0)


@kernel
def environment(sim: KernelRecord, gene: KernelRecord) -> tuple[complex, complex, complex, complex]:
    """⟨bra|G|ket⟩ where the controls are on, for G = 1, −iX, −iY, −iZ on the gene's target.

    The overlap is then linear in the gene's quaternion. Components that the gene cannot have are 0.
    For a phase gate they are for G = 1 and i, where the target is on too.
    """
    bra, ket, cells, code = sim.bra, sim.ket, cells_to_visit(sim), sim.ops[gene.op].code
    controls, fixed, index = gene.controls, gene.targets | gene.controls, 0
    sim.work += 1
    if fixed >> sim.block_bits:
        low_low, low_high, high_low, high_high = lane_overlaps(sim, gene.targets, controls)
    elif code == PHASE:
        low_low = low_high = high_low = high_high = zero()
        while index < cells:
            high_high += conj(load(bra, index | fixed)) * load(ket, index | fixed)
            index = after(index, fixed)
    else:
        low_low, low_high, high_low, high_high = level_overlaps(sim, gene.targets, controls, 0, cells)
    if code == PHASE:
        inside = total(high_high)
        return inside, 0j, 0j, complex(-inside.imag, inside.real)
    x = -total(times_i(low_high + high_low)) if code != ROTATE_Y and code != ROTATE_Z else 0j
    y = total(high_low - low_high) if code != ROTATE_X and code != ROTATE_Z else 0j
    z = total(times_i(high_high - low_low)) if code != ROTATE_X and code != ROTATE_Y else 0j
    return total(low_low + high_high), x, y, z


@kernel
def overlap(sim: KernelRecord, bra: Address, ket: Address) -> complex:
    products = zero()
    for index in range(cells_to_visit(sim)):
        products += conj(load(bra, index)) * load(ket, index)
    return total(products)


@kernel
def _spread_offsets(sim: KernelRecord, gene: KernelRecord) -> int:
    """Fill `sim.offsets` with each of the gate's own basis states as an index into a state. Returns their number."""
    offsets, arity = integers(sim.offsets), sim.ops[gene.op].arity
    offsets[0], size = gene.controls, 1
    for place in range(arity if arity else sim.nbit):
        bit = 1 << ((gene.order >> 4 * (arity - 1 - place)) & 15 if arity else place)
        for local in range(size):
            offsets[size + local] = offsets[local] | bit
        size *= 2
    return size


@kernel
def fill_entries(sim: KernelRecord, gene: KernelRecord) -> None:
    """Compute `sim.entry_values` for a SERIES or CALLED gene."""
    op, values = sim.ops[gene.op], complexes(sim.entry_values)
    if op.code == CALLED:
        for parameter in range(op.parameters):
            sim.parameters[parameter] = gene.values[parameter]
        call_back(sim.fill_callback, gene.op)
        sim.work += 200
        return
    frequencies, table = floats(op.frequencies), complexes(op.table)
    for entry in range(op.entries):
        values[entry] = 0j
    for term in range(op.terms):
        angle = 0.0
        for parameter in range(op.parameters):
            angle += frequencies[term * MAX_PARAMETERS + parameter] * gene.values[parameter]
        wave = complex(math.cos(angle), math.sin(angle))
        for entry in range(op.entries):
            values[entry] += wave * table[term * op.entries + entry]
    sim.work += 1


@kernel
def _apply_entries(sim: KernelRecord, gene: KernelRecord, state: Address, inverse: bool) -> None:
    op = sim.ops[gene.op]
    if op.code >= SERIES:
        fill_entries(sim, gene)
    values = complexes(sim.entry_values if op.code >= SERIES else op.table)
    size = _spread_offsets(sim, gene)
    offsets, places, spare, table, entries = integers(sim.offsets), integers(op.places), sim.spare, op.table, op.entries
    fixed, index, per_case = gene.targets | gene.controls, 0, op.per_case
    row = 1 if inverse else 0
    while index < sim.cells:
        first = (index >> sim.nbit) * entries if per_case else 0
        if per_case and op.diagonal:
            for local in range(size):
                factor, place = load(table, first + local), index | offsets[local]
                store(state, place, (conj(factor) if inverse else factor) * load(state, place))
        else:
            for local in range(size):
                store(spare, local, load(state, index | offsets[local]))
                store(state, index | offsets[local], zero())
            for entry in range(first, first + entries):
                source, place = load(spare, places[2 * entry + 1 - row]), index | offsets[places[2 * entry + row]]
                if per_case:
                    term = (conj(load(table, entry)) if inverse else load(table, entry)) * source
                else:
                    term = (values[entry].conjugate() if inverse else values[entry]) * source
                store(state, place, load(state, place) + term)
        index = after(index, fixed)
    sim.work += entries // size


@kernel
def weigh_entries(sim: KernelRecord, gene: KernelRecord) -> None:
    """Fill `sim.entry_weights` with each matrix entry's coefficient in ⟨bra|gene|ket⟩."""
    op = sim.ops[gene.op]
    size = _spread_offsets(sim, gene)
    offsets, places, weights = integers(sim.offsets), integers(op.places), complexes(sim.entry_weights)
    for entry in range(op.entries):
        row, column = offsets[places[2 * entry]], offsets[places[2 * entry + 1]]
        products, index = zero(), 0
        while index < sim.cells:
            products += conj(load(sim.bra, index | row)) * load(sim.ket, index | column)
            index = after(index, gene.targets | gene.controls)
        weights[entry] = total(products)
    sim.work += op.entries // size


@kernel
def weighed_overlap(sim: KernelRecord, gene: KernelRecord) -> complex:
    """⟨bra|gene|ket⟩ where the controls are on, for the gene's present parameters, after `weigh_entries`."""
    fill_entries(sim, gene)
    values, weights = complexes(sim.entry_values), complexes(sim.entry_weights)
    result = 0j
    for entry in range(sim.ops[gene.op].entries):
        result += values[entry] * weights[entry]
    return result
