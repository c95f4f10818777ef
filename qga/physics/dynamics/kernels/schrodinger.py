"""The Schrödinger equation under sampled pulses with carriers, with every term kept."""

import math

import numpy as np

from qga.support.compiled.jit import entry, kernel
from qga.support.compiled.simd import load, store, zero


@kernel
def _turn(angle: float) -> complex:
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
    """Classical Runge-Kutta in the interaction picture of the idle device. States come and go in the lab frame.

    history        address of cells[record, block, level]: the first record is given, and one is filled in after every
                   `stride` samples and after the last
    scratch        address of 4·levels cells
    envelopes_ghz  [sample, term], with the carriers' phases at time 0 folded in
    row_starts     [term, level + 1]: where each row of a term's operator begins in `columns` and `values`
    phases         complex[2, levels + terms], scratch
    """
    samples, terms = envelopes_ghz.shape
    size, step_ns = len(energies_ghz), dt_ns / substeps
    state, result, probe, slope = scratch, scratch + 128 * size, scratch + 256 * size, scratch + 384 * size
    # Phases advance by multiplication, half a step at a time, which spares the inner loop all trigonometry.
    now, turn = phases[0], phases[1]
    for index in range(size + terms):
        turn[index] = _turn(-math.pi * step_ns * (energies_ghz[index] if index < size else carriers_ghz[index - size]))
    for block in range(blocks):
        for index in range(size + terms):
            now[index] = 1
        for row in range(size):
            for buffer in (state, result, probe):
                store(buffer, row, load(history, block * size + row))
            store(slope, row, zero())
        for sample in range(samples):
            for step in range(4 * substeps):
                stage = step & 3
                for term in range(terms):
                    signal = (envelopes_ghz[sample, term] * now[size + term]).real * 2 * math.pi * step_ns
                    for row in range(size if signal else 0):
                        total = zero()
                        for place in range(row_starts[term, row], row_starts[term, row + 1]):
                            total += values[place] * load(probe, columns[place])
                        store(slope, row, load(slope, row) + signal * total)
                weight, reach = 1 / 3 if stage == 1 or stage == 2 else 1 / 6, 1.0 if stage == 2 else 0.5
                for row in range(size):
                    # −i, and back into the interaction picture.
                    change = complex(-now[row].imag, -now[row].real) * load(slope, row)
                    summed = load(result, row) + weight * change
                    store(result, row, summed)
                    store(slope, row, zero())
                    if stage == 3:
                        store(state, row, summed)
                    else:
                        summed = load(state, row) + reach * change
                    if stage & 1 == 0:
                        now[row] *= turn[row]
                    store(probe, row, now[row] * summed)
                for term in range(terms if stage & 1 == 0 else 0):
                    now[size + term] *= turn[size + term]
            if (sample + 1) % stride == 0 or sample + 1 == samples:
                for row in range(size):
                    store(history, ((sample // stride + 1) * blocks + block) * size + row, load(probe, row))
