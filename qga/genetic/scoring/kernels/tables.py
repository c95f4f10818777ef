"""Gates that are given as a list of matrix entries: the codes TABLE, SERIES and CALLED.

`op.places` holds each entry's row and column among the gate's own basis states, and `sim.offsets` maps
those to the bits of an index into a state.
"""

import math

from qga.genetic.scoring.kernels.layout import CALLED, MAX_PARAMETERS, SERIES, KernelRecord
from qga.genetic.scoring.kernels.wires import next_index, target_number, wires_of
from qga.support.compiled.jit import kernel
from qga.support.compiled.simd import Address, call_back, complexes, conj, floats, integers, load, store, total, zero

_CALL_WORK = 200  # asking Python for a matrix counts as this many passes over a state


@kernel
def _fill_offsets(sim: KernelRecord, gene: KernelRecord) -> int:
    """Fill `sim.offsets` with the gate's own basis states, with its controls on. Returns their number."""
    offsets = integers(sim.offsets)
    arity = sim.ops[gene.op].arity
    offsets[0] = gene.controls
    size = 1
    for place in range(arity if arity else sim.nbit):
        # The gate's last target is the lowest bit of its own basis states.
        bit = target_number(gene, arity - 1 - place) if arity else place
        for local in range(size):
            offsets[size + local] = offsets[local] | (1 << bit)
        size *= 2
    return size


@kernel
def fill_entries(sim: KernelRecord, gene: KernelRecord) -> None:
    """Compute `sim.entry_values`, complex[entry], for a SERIES or CALLED gene."""
    op = sim.ops[gene.op]
    values = complexes(sim.entry_values)
    if op.code == CALLED:
        for parameter in range(op.parameters):
            sim.parameters[parameter] = gene.values[parameter]
        call_back(sim.fill_callback, gene.op)
        sim.work += _CALL_WORK
        return
    frequencies = floats(op.frequencies)
    coefficients = complexes(op.table)
    for entry in range(op.entries):
        values[entry] = 0j
    for term in range(op.terms):
        angle = 0.0
        for parameter in range(op.parameters):
            angle += frequencies[term * MAX_PARAMETERS + parameter] * gene.values[parameter]
        wave = complex(math.cos(angle), math.sin(angle))
        for entry in range(op.entries):
            values[entry] += wave * coefficients[term * op.entries + entry]
    sim.work += 1


@kernel
def apply_entries(sim: KernelRecord, gene: KernelRecord, state: Address, inverse: bool) -> None:
    """Apply the gene in place, or its inverse, which is the conjugate transpose."""
    op = sim.ops[gene.op]
    if op.code >= SERIES:
        fill_entries(sim, gene)
    values = complexes(sim.entry_values if op.code >= SERIES else op.table)
    size = _fill_offsets(sim, gene)
    # Read once: the compiler cannot know that the stores below leave the records alone.
    offsets = integers(sim.offsets)
    places = integers(op.places)
    spare = sim.spare
    table = op.table
    entries = op.entries
    per_case = op.per_case
    wires = wires_of(gene)
    row_at = 1 if inverse else 0  # within a pair of `places`
    column_at = 1 - row_at
    index = 0
    while index < sim.cells:
        block = index >> sim.nbit
        first_entry = block * entries if per_case else 0
        if per_case and op.diagonal:
            for local in range(size):
                factor = load(table, first_entry + local)
                place = index | offsets[local]
                store(state, place, (conj(factor) if inverse else factor) * load(state, place))
        else:
            for local in range(size):
                store(spare, local, load(state, index | offsets[local]))
                store(state, index | offsets[local], zero())
            for entry in range(first_entry, first_entry + entries):
                source = load(spare, places[2 * entry + column_at])
                place = index | offsets[places[2 * entry + row_at]]
                if per_case:
                    term = (conj(load(table, entry)) if inverse else load(table, entry)) * source
                else:
                    term = (values[entry].conjugate() if inverse else values[entry]) * source
                store(state, place, load(state, place) + term)
        index = next_index(index, wires)
    sim.work += entries // size


@kernel
def weigh_entries(sim: KernelRecord, gene: KernelRecord) -> None:
    """Fill `sim.entry_weights`, complex[entry], with each entry's coefficient in ⟨bra|gene|ket⟩."""
    op = sim.ops[gene.op]
    size = _fill_offsets(sim, gene)
    offsets = integers(sim.offsets)
    places = integers(op.places)
    weights = complexes(sim.entry_weights)
    for entry in range(op.entries):
        row = offsets[places[2 * entry]]
        column = offsets[places[2 * entry + 1]]
        products = zero()
        index = 0
        while index < sim.cells:
            products += conj(load(sim.bra, index | row)) * load(sim.ket, index | column)
            index = next_index(index, wires_of(gene))
        weights[entry] = total(products)
    sim.work += op.entries // size


@kernel
def weighed_overlap(sim: KernelRecord, gene: KernelRecord) -> complex:
    """⟨bra|gene|ket⟩ where the controls are on, for the gene's present parameters, after `weigh_entries`."""
    fill_entries(sim, gene)
    values = complexes(sim.entry_values)
    weights = complexes(sim.entry_weights)
    result = 0j
    for entry in range(sim.ops[gene.op].entries):
        result += values[entry] * weights[entry]
    return result
