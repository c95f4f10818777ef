"""The compiled Schrödinger integrator for pulses with a carrier."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numba import njit
from numba.core import event


@njit(cache=True, nogil=True, fastmath=True)
def integrate(
    history: np.ndarray,
    envelopes_ghz: np.ndarray,
    carriers_ghz: np.ndarray,
    terms: np.ndarray,
    values: np.ndarray,
    gaps_ghz: np.ndarray,
    dt_ns: float,
    substeps: int,
) -> None:
    """Classical Runge-Kutta in the interaction picture of the bare energies, with every term kept.

    history        (samples + 1, d, d): the first is given, and the propagator after each sample is filled in
    envelopes_ghz  (samples, plays), with the carriers' phases at time 0 folded in
    carriers_ghz   (plays,)
    terms          (entries, 3): play, row and column of each non-zero entry of the plays' operators
    values         (entries,): those entries
    gaps_ghz       (entries,): the row's energy minus the column's
    """
    samples, plays = envelopes_ghz.shape
    size, entries = history.shape[1], len(values)
    step_ns = dt_ns / substeps
    # Phases advance by multiplication, half a step at a time, which spares the inner loop all trigonometry.
    carrier, carrier_turn = np.empty(plays, np.complex128), np.empty(plays, np.complex128)
    entry, entry_turn = np.empty(entries, np.complex128), np.empty(entries, np.complex128)
    for play in range(plays):
        carrier[play] = 1
        carrier_turn[play] = np.exp(-1j * np.pi * carriers_ghz[play] * step_ns)
    for term in range(entries):
        entry[term] = -2j * np.pi * step_ns * values[term]
        entry_turn[term] = np.exp(1j * np.pi * gaps_ghz[term] * step_ns)

    state, probe, result = history[0].copy(), history[0].copy(), history[0].copy()
    slope = np.zeros((size, size), np.complex128)
    for sample in range(samples):
        for _ in range(substeps):
            for stage in range(4):
                if stage % 2:
                    for play in range(plays):
                        carrier[play] *= carrier_turn[play]
                    for term in range(entries):
                        entry[term] *= entry_turn[term]
                for term in range(entries):
                    play, row, inner = terms[term, 0], terms[term, 1], terms[term, 2]
                    factor = (envelopes_ghz[sample, play] * carrier[play]).real * entry[term]
                    for column in range(size):
                        slope[row, column] += factor * probe[inner, column]
                weight = 1 / 3 if stage == 1 or stage == 2 else 1 / 6
                reach = 1.0 if stage == 2 else 0.5
                for row in range(size):
                    for column in range(size):
                        result[row, column] += weight * slope[row, column]
                        if stage == 3:
                            state[row, column] = probe[row, column] = result[row, column]
                        else:
                            probe[row, column] = state[row, column] + reach * slope[row, column]
                        slope[row, column] = 0
        for row in range(size):
            for column in range(size):
                history[sample + 1, row, column] = state[row, column]


class _CompileListener(event.Listener):
    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify

    def on_start(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"] is integrate:
            self._notify("compiling the pulse integrator")

    def on_end(self, compilation: event.Event) -> None:
        """numba requires this method; only the start is news."""


@contextmanager
def announce_compilation(notify: Callable[[str], None]) -> Iterator[None]:
    """Tell `notify` if the integrator has to be compiled, rather than loaded from numba's cache."""
    with event.install_listener("numba:compile", _CompileListener(notify)):
        yield
