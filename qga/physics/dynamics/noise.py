"""The noise channels of a qubit, in one table.

The collapse operators of the master equation, the names in the error budget and the first-order
estimates all follow from `CHANNELS`, so a new channel is a new entry there.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import fsum

import numpy as np

from qga.device.spectrum import Spectrum


@dataclass(frozen=True)
class NoiseChannel:
    """One cause of decoherence on one qubit, with the collapse operator L = √rate·J.

    Attributes:
        rate_terms: The terms whose sum is the rate, per nanosecond. They are kept apart so that
            those of different channels cancel exactly in a total.
        collapse_operator: L on all of the qubit's levels, in 1/√ns.
        variance: ⟨J†J⟩ − |⟨J⟩|² in a state of |0⟩ and |1⟩, given the population of |1⟩ and the
            size of ⟨0|ρ|1⟩.
    """

    rate_terms: Callable[[Spectrum], tuple[float, ...]]
    collapse_operator: Callable[[Spectrum], np.ndarray]
    variance: Callable[[np.ndarray, np.ndarray], np.ndarray]


def _relaxation_operator(spectrum: Spectrum) -> np.ndarray:
    """√(1/T1)·a."""
    upper_levels = np.arange(1, spectrum.levels)
    return np.diag(np.sqrt(upper_levels / spectrum.t1_ns), 1)


def _dephasing_rate_terms(spectrum: Spectrum) -> tuple[float, ...]:
    """2/Tφ = 2/T2 − 1/T1."""
    return 2 / spectrum.t2_ns, -1 / spectrum.t1_ns


def _dephasing_operator(spectrum: Spectrum) -> np.ndarray:
    """√(2/Tφ)·N."""
    rate_per_ns = max(0.0, fsum(_dephasing_rate_terms(spectrum)))
    return np.diag(np.sqrt(rate_per_ns) * np.arange(spectrum.levels))


CHANNELS: Mapping[str, NoiseChannel] = {
    "relaxation": NoiseChannel(
        rate_terms=lambda spectrum: (1 / spectrum.t1_ns,),
        collapse_operator=_relaxation_operator,
        variance=lambda excited, coherence: excited - coherence**2,
    ),
    "dephasing": NoiseChannel(
        rate_terms=_dephasing_rate_terms,
        collapse_operator=_dephasing_operator,
        variance=lambda excited, coherence: excited * (1 - excited),
    ),
}
"""The channels by name, in the order in which the error budget switches them on."""


def decoherence_rate_per_ns(spectrum: Spectrum, channels: Iterable[str]) -> float:
    """How fast the named channels destroy a superposition of |0⟩ and |1⟩: 1/T2 with all of them."""
    return fsum(term for name in channels for term in CHANNELS[name].rate_terms(spectrum)) / 2


def state_error_per_ns(spectrum: Spectrum, excited: np.ndarray, coherence: np.ndarray) -> np.ndarray:
    """Σ ⟨L†L⟩ − |⟨L⟩|² over the channels, which is how fast a state loses fidelity, to first order."""
    error = np.zeros(np.shape(excited))
    for channel in CHANNELS.values():
        rate_per_ns = fsum(channel.rate_terms(spectrum))
        error += rate_per_ns * channel.variance(excited, coherence)
    return error


def idle_error_per_ns(spectrum: Spectrum) -> float:
    """The process infidelity of an idle qubit: the state error of one half of a Bell pair."""
    excited = np.array(0.5)
    coherence = np.array(0.0)
    return fsum(
        term * float(channel.variance(excited, coherence))
        for channel in CHANNELS.values()
        for term in channel.rate_terms(spectrum)
    )
