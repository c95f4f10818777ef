"""The Schrödinger equation under sampled pulses with carriers, with every term kept."""

import math

import numpy as np

from qga.support.compiled.jit import entry, kernel
from qga.support.compiled.simd import LANES, load, store, zero

SCRATCH_BUFFERS = 4
_CELL_BYTES = 16 * LANES  # a complex number in each lane


@kernel
def _phase_factor(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@entry
def integrate(
    history: int,
    scratch: int,
    blocks: int,
    stride: int,
    energies_ghz: np.ndarray,
    envelopes_ghz: np.ndarray,
    carriers_ghz: np.ndarray,
    row_starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    phases: np.ndarray,
    dt_ns: float,
    substeps: int,
) -> None:
    """Classical Runge-Kutta in the interaction picture of the idle device.

    States come and go in the lab frame.

    Args:
        history: The address of cells[record, block, level]. The first record is given, and one is
            filled in after every `stride` samples and after the last.
        scratch: The address of cells[SCRATCH_BUFFERS, level].
        blocks: How many blocks of `LANES` states there are.
        stride: The number of samples between records.
        energies_ghz: [level].
        envelopes_ghz: [sample, term], with the carriers' phases at time 0 folded in.
        carriers_ghz: [term].
        row_starts: [term, level + 1]: where each row of an operator begins in `columns` and `values`.
        columns: The column of each matrix element.
        values: The matrix elements.
        phases: Complex scratch space, [2, levels + terms].
        dt_ns: The length of a sample.
        substeps: The number of steps in a sample.
    """
    samples, terms = envelopes_ghz.shape
    size = len(energies_ghz)
    step_ns = dt_ns / substeps
    buffer_bytes = _CELL_BYTES * size
    state = scratch  # at the start of the step
    result = scratch + buffer_bytes  # the state plus the weighted slopes so far
    probe = scratch + 2 * buffer_bytes  # where the next slope is taken, in the lab frame
    slope = scratch + 3 * buffer_bytes

    # The phase factors of the levels, and then of the carriers. They advance by multiplication, half
    # a step at a time, which spares the inner loop all trigonometry.
    now = phases[0]
    half_step = phases[1]
    for index in range(size + terms):
        frequency_ghz = energies_ghz[index] if index < size else carriers_ghz[index - size]
        half_step[index] = _phase_factor(-math.pi * step_ns * frequency_ghz)

    for block in range(blocks):
        for index in range(size + terms):
            now[index] = 1
        for row in range(size):
            for buffer in (state, result, probe):
                store(buffer, row, load(history, block * size + row))
            store(slope, row, zero())
        for sample in range(samples):
            for evaluation in range(4 * substeps):
                stage = evaluation & 3
                for term in range(terms):
                    signal = (envelopes_ghz[sample, term] * now[size + term]).real * 2 * math.pi * step_ns
                    if not signal:
                        continue
                    for row in range(size):
                        total = zero()
                        for place in range(row_starts[term, row], row_starts[term, row + 1]):
                            total += values[place] * load(probe, columns[place])
                        store(slope, row, load(slope, row) + signal * total)

                # The four slopes are taken at the start, twice in the middle, and at the end.
                weight = 1 / 3 if stage == 1 or stage == 2 else 1 / 6
                reach = 1.0 if stage == 2 else 0.5
                time_advances = stage & 1 == 0
                for row in range(size):
                    # −i, and back into the interaction picture.
                    change = complex(-now[row].imag, -now[row].real) * load(slope, row)
                    amplitude = load(result, row) + weight * change
                    store(result, row, amplitude)
                    store(slope, row, zero())
                    if stage == 3:
                        store(state, row, amplitude)
                    else:
                        amplitude = load(state, row) + reach * change
                    if time_advances:
                        now[row] *= half_step[row]
                    store(probe, row, now[row] * amplitude)
                if time_advances:
                    for term in range(terms):
                        now[size + term] *= half_step[size + term]

            if (sample + 1) % stride == 0 or sample + 1 == samples:
                record = sample // stride + 1
                for row in range(size):
                    store(history, (record * blocks + block) * size + row, load(probe, row))
